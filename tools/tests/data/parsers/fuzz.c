// SPDX-License-Identifier: MIT
/* Mutated files, under the sanitizers.  SEED and FUZZ_ROUNDS choose which and how many. */
#include "data/emit.h"
#include "data/savefile.h"
#include "parsers.h"
#include "utf8.h"

#define FILE_MAX 2048

struct mutant {
	char data[FILE_MAX];
	size_t len;
};

int start_fuzzing(void)
{
	int seed = atoi(getenv("SEED") ?: "1");

	print_message("# seed %d\n", seed);
	srand(seed);
	return atoi(getenv("FUZZ_ROUNDS") ?: "1000");
}

/* From @list or, if that is NULL, from any. */
const struct example *random_example(const struct example *list)
{
	static const struct example *const lists[] = {
		text_examples, csv_examples, header_examples, json_examples, env_examples,
		column_examples, guess_examples,
	};
	size_t count = 1;

	list = list ?: lists[rand() % ARRAY_SIZE(lists)];
	while (list[count].name)
		count++;
	return &list[rand() % count];
}

static void insert(struct mutant *mutant, size_t at, struct span bytes)
{
	if (mutant->len + bytes.len > FILE_MAX)
		return;
	memmove(mutant->data + at + bytes.len, mutant->data + at, mutant->len - at);
	memcpy(mutant->data + at, bytes.data, bytes.len);
	mutant->len += bytes.len;
}

static void mutate_once(struct mutant *mutant)
{
	static const char special[] = "\"\",,;\t\r\n\n\\{}[]:= 0e-u#'\xff\xc2\xef";
	struct span other = random_example(NULL)->file;
	size_t at = rand() % (mutant->len + 1), cut = rand() % 8;

	switch (rand() % 6) {
	case 0:
		if (at < mutant->len)
			mutant->data[at] ^= 1 << rand() % 8;
		break;
	case 1:
		mutant->len = at;
		break;
	case 2:
		cut = cut < mutant->len - at ? cut : mutant->len - at;
		mutant->len -= cut;
		memmove(mutant->data + at, mutant->data + at + cut, mutant->len - at);
		break;
	case 3:
		insert(mutant, at, other);
		break;
	default:
		insert(mutant, at, (struct span){ &special[rand() % sizeof(special)], 1 });
	}
}

/* The result lasts until the next call. */
struct span mutate(struct span original)
{
	static struct mutant mutant;

	mutant.len = 0;
	insert(&mutant, 0, original);
	do {
		mutate_once(&mutant);
	} while (rand() % 2);
	return (struct span){ mutant.data, mutant.len };
}

/* An error has a message, and whatever rows came out survive a dump and a load. */
void fuzz_readers(void **state)
{
	int rounds = start_fuzzing(), accepted = 0;

	for (int round = 0; round < rounds; round++) {
		const struct example *example = random_example(NULL);
		struct reading first, second;

		first = read_rows(example->name, mutate(example->file), example->options, emit_jsonl);
		assert_true(!first.error || *first.error);
		accepted += !!first.rows.len;
		second = read_rows("f.jsonl", first.rows, (struct reader_options){}, emit_jsonl);
		assert_string_equal(second.error ?: "", "");
		assert_string_equal(first.rows.data, second.rows.data);
		free((void *)first.rows.data);
		free((void *)second.rows.data);
	}
	assert_in_range(accepted, rounds / 20, rounds);
}

/* Reads @file below a line of @len bytes, which is skipped. */
static struct reading read_below(size_t len, const struct example *example, struct span file)
{
	static char padded[TEXT_CHUNK + FILE_MAX];
	struct reader_options options = example->options;

	memset(padded, 'x', len);
	padded[len - 1] = '\n';
	memcpy(padded + len, file.data, file.len);
	options.skip++;
	return read_rows(example->name, (struct span){ padded, len + file.len }, options, emit_jsonl);
}

/* It makes no difference where in a file one read ends and the next starts. */
void fuzz_across_reads(void **state)
{
	int rounds = start_fuzzing() / 4;

	for (int round = 0; round < rounds; round++) {
		const struct example *example = random_example(NULL);
		struct span file = rand() % 2 ? mutate(example->file) : example->file;
		struct reading whole = read_below(TEXT_CHUNK / 2, example, file), cut;
		char *error = whole.error ? strndup(whole.error, strlen("line 1: any")) : NULL;

		cut = read_below(TEXT_CHUNK - rand() % (file.len + 1), example, file);
		assert_true(error ? cut.error && starts_with(span_of(cut.error), error) : !cut.error);
		assert_string_equal(whole.rows.data, cut.rows.data);
		free((void *)whole.rows.data);
		free((void *)cut.rows.data);
		free(error);
	}
}

static struct span random_text(char *text, size_t least)
{
	static const char *const parts[] = {
		"a", "1", "é", ",", ";", "|", "\t", " ", "\"", "\r", "\n", "#", "=", UTF8_BOM,
	};
	char *end = text;

	for (size_t count = least + rand() % 4; count; count--)
		end = stpcpy(end, parts[rand() % ARRAY_SIZE(parts)]);
	return (struct span){ text, end - text };
}

/* Any text survives a dump as CSV, and a load with no options. */
void fuzz_csv_dumps(void **state)
{
	int rounds = start_fuzzing() / 4;

	for (int round = 0; round < rounds; round++) {
		char key[16], value[16], *csv, *rows;
		size_t csv_len, rows_len;
		FILE *file = open_memstream(&csv, &csv_len), *out = open_memstream(&rows, &rows_len);
		struct reading got;

		fputs("key,value\n", file);
		for (int count = rand() % 5; count; count--) {
			struct row row = { .key = random_text(key, 1), .value = random_text(value, 0) };

			emit_csv(file, &row);
			emit_jsonl(out, &row);
		}
		fclose(file);
		fclose(out);
		got = read_rows("f.csv", (struct span){ csv, csv_len }, (struct reader_options){},
				emit_jsonl);
		assert_string_equal(got.error ?: got.rows.data, rows);
		free((void *)got.rows.data);
		free(csv);
		free(rows);
	}
}

static bool restores(struct span bytes)
{
	struct savefile file = { .stream = fmemopen((void *)bytes.data, bytes.len, "r") };
	struct kdict_stat stat;
	struct row row;
	int ret;

	ret = savefile_read_header(&file, &stat);
	if (!ret)
		while ((ret = savefile_read_row(&file, &row)) > 0)
			assert_in_range(row.key.len, 1, KDICT_KEY_MAX);
	assert_true(!ret || *file.error);
	fclose(file.stream);
	free(file.buf);
	return !ret;
}

/* Nothing but the very bytes that were written is accepted. */
void fuzz_saved_files(void **state)
{
	struct row row = { .key = SPAN("key"), .value = SPAN("value"), .expires_ms = 1 };
	int rounds = start_fuzzing();
	char *good;
	size_t len;
	struct savefile file = { .stream = open_memstream(&good, &len) };

	savefile_write_header(&file, &(struct kdict_stat){ .name = "table" });
	savefile_write_row(&file, &row);
	savefile_write_row(&file, &row);
	savefile_write_end(&file);
	fclose(file.stream);
	assert_true(restores((struct span){ good, len }));

	for (size_t at = 0; at < len; at++) {
		assert_false(restores((struct span){ good, at }));
		good[at] ^= 1 << at % 8;
		assert_false(restores((struct span){ good, len }));
		good[at] ^= 1 << at % 8;
	}
	for (int round = 0; round < rounds; round++) {
		struct span mutant = mutate((struct span){ good, len });

		assert_int_equal(restores(mutant),
				 mutant.len == len && !memcmp(mutant.data, good, len));
	}
	free(good);
}

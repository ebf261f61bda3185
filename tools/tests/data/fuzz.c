// SPDX-License-Identifier: MIT
/* Mutated files, under the sanitizers.  SEED and FUZZ_ROUNDS choose which and how many. */
#include <string.h>

#include "data/emit.h"
#include "data/savefile.h"
#include "parsers.h"

#define FILE_MAX 2048

struct mutant {
	char data[FILE_MAX];
	size_t len;
};

static int start_fuzzing(void)
{
	int seed = atoi(getenv("SEED") ?: "1");

	print_message("# seed %d\n", seed);
	srand(seed);
	return atoi(getenv("FUZZ_ROUNDS") ?: "1000");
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
	static const char special[] = "\"\",,;\t\r\n\n\\{}[]:= 0e-\xff\xc2\xef";
	struct span other = examples[rand() % nr_examples].file;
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

static struct span mutate(struct span original)
{
	static struct mutant mutant;

	mutant.len = 0;
	insert(&mutant, 0, original);
	do {
		mutate_once(&mutant);
	} while (rand() % 2);
	return (struct span){ mutant.data, mutant.len };
}

static struct span dump_of(const char *name, struct span file, struct reader_options options,
			   const char **error)
{
	char *text;
	size_t len;
	FILE *out = open_memstream(&text, &len);

	*error = read_rows(name, file, options, out, emit_jsonl);
	fclose(out);
	return (struct span){ text, len };
}

/* An error has a message, and whatever rows came out survive a dump and a load. */
void fuzz_readers(void **state)
{
	int rounds = start_fuzzing(), accepted = 0;

	for (int round = 0; round < rounds; round++) {
		const struct example *example = &examples[rand() % nr_examples];
		struct span first, second;
		const char *error;

		first = dump_of(example->name, mutate(example->file), example->options, &error);
		assert_true(!error || *error);
		accepted += !error && first.len;
		second = dump_of("f.jsonl", first, (struct reader_options){}, &error);
		assert_string_equal(error ?: "", "");
		assert_string_equal(first.data, second.data);
		free((void *)first.data);
		free((void *)second.data);
	}
	assert_in_range(accepted, rounds / 20, rounds);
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
	struct row row = { .key = BYTES("key"), .value = BYTES("value"), .expires_ms = 1 };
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

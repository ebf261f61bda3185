// SPDX-License-Identifier: MIT
/* The command's parsers, run on files in memory. */
#include <fnmatch.h>
#include <sys/mman.h>
#include <unistd.h>

#include "parsers.h"

void emit_plain(FILE *out, const struct row *row)
{
	fwrite(row->key.data, 1, row->key.len, out);
	putc('=', out);
	fwrite(row->value.data, 1, row->value.len, out);
	if (row->expires_ms)
		fprintf(out, "@%llu", (unsigned long long)row->expires_ms);
	putc('|', out);
}

/* Twice, as a load does. */
static int read_twice(struct reader *reader, FILE *out,
		      void (*emit)(FILE *out, const struct row *row))
{
	size_t count = 0;
	struct row row;
	int ret;

	while ((ret = reader_next(reader, &row)) > 0)
		count++;
	if (ret)
		return ret;
	assert_int_equal(reader_rewind(reader), 0);
	for (; (ret = reader_next(reader, &row)) > 0; count--)
		emit(out, &row);
	assert_int_equal(ret, 0);
	assert_int_equal(count, 0);
	return 0;
}

struct reading read_rows(const char *name, struct span file, struct reader_options options,
			 void (*emit)(FILE *out, const struct row *row))
{
	int fd = memfd_create("file", 0);
	struct input input = { .name = name, .fd = fd };
	static struct reader reader;
	struct reading reading = { .remarks = reader.remarks };
	FILE *out = open_memstream((char **)&reading.rows.data, &reading.rows.len);

	assert_int_equal(pwrite(fd, file.data, file.len, 0), file.len);
	memset(&reader, 0, offsetof(struct reader, grid.field));
	reading.error = input_prepare(&input);
	if (!reading.error) {
		if (reader_open(&reader, &input, &options) || read_twice(&reader, out, emit))
			reading.error = reader.text.error;
		reader_close(&reader);
	}
	if (input.fd != fd)
		close(input.fd);
	close(fd);
	fclose(out);
	return reading;
}

static bool matches(const char *text, const char *part)
{
	int len = strlen(part), anchored = part[len - 1] == '$';
	char pattern[256];

	snprintf(pattern, sizeof(pattern), "*%.*s%s", len - anchored, part, anchored ? "" : "*");
	return text && !fnmatch(pattern, text, FNM_NOESCAPE);
}

void check(const struct example *example)
{
	struct reading got = read_rows(example->name, example->file, example->options, emit_plain);
	const char *expected = example->expected, *remarks = example->remarks;
	int shown = MIN(example->file.len, 100);

	if (*expected == '!' ? !matches(got.error, expected + 1) :
			       got.error || !span_is(got.rows, expected))
		fail_msg("from '%.*s' expected '%.200s', got '%.400s'", shown, example->file.data,
			 expected, got.error ?: got.rows.data);
	if (!got.error && (remarks ? !matches(got.remarks, remarks) : matches(got.remarks, "--")))
		fail_msg("from '%.*s' expected the remark '%s', got '%s'", shown,
			 example->file.data, remarks ?: "", got.remarks);
	free((void *)got.rows.data);
}

#define EXAMPLES(list) { #list, files_read_as_expected, NULL, NULL, (void *)list }

int main(void)
{
	const struct CMUnitTest tests[] = {
		EXAMPLES(text_examples),
		EXAMPLES(csv_examples),
		EXAMPLES(header_examples),
		EXAMPLES(json_examples),
		EXAMPLES(env_examples),
		EXAMPLES(column_examples),
		EXAMPLES(guess_examples),
		cmocka_unit_test(encodings_and_line_ends_change_nothing),
		cmocka_unit_test(overlong_fields_are_refused),
		cmocka_unit_test(deep_json_is_refused),
		cmocka_unit_test(long_rows_outlast_the_buffer),
		cmocka_unit_test(archives_read_as_their_contents),
		cmocka_unit_test(damaged_archives_are_refused),
		cmocka_unit_test(formulas_are_told_from_text),
		cmocka_unit_test(fuzz_readers),
		cmocka_unit_test(fuzz_across_reads),
		cmocka_unit_test(fuzz_csv_dumps),
		cmocka_unit_test(fuzz_saved_files),
		cmocka_unit_test(fuzz_against_libcsv),
		cmocka_unit_test(fuzz_against_jansson),
	};

	return cmocka_run_group_tests_name("parsers", tests, NULL, NULL);
}

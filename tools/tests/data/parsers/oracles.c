// SPDX-License-Identifier: MIT
/* Mutated files, read both by the command's parsers and by libraries. */
#include <csv.h>
#include <jansson.h>
#include <sys/mman.h>
#include <unistd.h>

#include "parsers.h"
#include "utf8.h"

/* Records as text, with blank ones left out. */
struct records {
	char text[16384];
	size_t len, kept;
	bool filled;
};

static void add_field(void *data, size_t len, void *context)
{
	struct records *records = context;

	records->filled |= !is_blank((struct span){ data, len });
	records->len += sprintf(records->text + records->len, "%.*s\1", (int)len,
				len ? (char *)data : "");
}

static void end_record(int ending, void *context)
{
	struct records *records = context;

	records->text[records->len++] = '\2';
	if (records->filled)
		records->kept = records->len;
	records->len = records->kept;
	records->text[records->len] = '\0';
	records->filled = false;
}

static int no_spaces(unsigned char c)
{
	return 0;
}

static bool read_by_libcsv(struct span file, bool lenient, struct records *records)
{
	struct csv_parser parser;
	bool read;

	csv_init(&parser, lenient ? 0 : CSV_STRICT | CSV_STRICT_FINI);
	csv_set_space_func(&parser, no_spaces);
	read = csv_parse(&parser, file.data, file.len, add_field, end_record, records) == file.len &&
	       !csv_fini(&parser, add_field, end_record, records);
	csv_free(&parser);
	return read;
}

static bool read_by_grid(struct span file, struct records *records)
{
	struct input input = { .fd = memfd_create("file", 0), .end = file.len };
	struct grid_syntax syntax = { .format = FORMAT_CSV, .delimiter = ',' };
	static struct grid grid;
	struct text text;
	int ret;

	assert_int_equal(write(input.fd, file.data, file.len), file.len);
	assert_int_equal(text_open(&text, &input, "bytes"), 0);
	assert_int_equal(grid_start(&grid, &text, 0, syntax), 0);
	while ((ret = grid_next(&grid)) > 0) {
		for (size_t i = 0; i < grid.count; i++)
			add_field((void *)grid.field[i].data, grid.field[i].len, records);
		end_record('\n', records);
	}
	text_close(&text);
	close(input.fd);
	return !ret;
}

/* What libcsv takes strictly is taken, and whatever is taken reads as libcsv reads it leniently. */
void fuzz_against_libcsv(void **state)
{
	int rounds = start_fuzzing(), compared = 0;

	for (int round = 0; round < rounds; round++) {
		struct span file = mutate(random_example(csv_examples)->file);
		struct records ours = {}, strict = {}, lenient = {};

		if (!read_by_grid(file, &ours)) {
			assert_false(read_by_libcsv(file, false, &strict));
			continue;
		}
		assert_true(read_by_libcsv(file, true, &lenient));
		assert_string_equal(ours.text, lenient.text);
		compared++;
	}
	assert_in_range(compared, rounds / 4, rounds - rounds / 50);
}

static json_t *parse(struct span text, json_error_t *error)
{
	return json_loadb(text.data, text.len,
			  JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL | JSON_ALLOW_NUL, error);
}

static void emit_value(FILE *out, const struct row *row)
{
	fwrite(row->value.data, 1, row->value.len, out);
}

/* Jansson refuses these, which are kept as typed. */
static bool is_beyond_jansson(const json_error_t *error, struct span file)
{
	return json_error_code(error) == json_error_numeric_overflow ||
	       json_error_code(error) == json_error_null_byte_in_key ||
	       strstr(error->text, "invalid Unicode") || memmem(file.data, file.len, "NaN", 3) ||
	       memmem(file.data, file.len, "Infinity", 8);
}

/* Returns whether there was a value to compare. */
static bool compare_value(struct span typed)
{
	static const char start[] = "[{\"key\":1,\"value\":[", end[] = "]}]";
	char file[4096], *at = mempcpy(stpcpy(file, start), typed.data, typed.len);
	struct span list = { file + strlen(start) - 1, typed.len + 2 };
	struct reader_options options = { .format = FORMAT_JSON };
	struct reading got;
	json_error_t error;
	json_t *json;
	bool same;

	got = read_rows("-", (struct span){ file, stpcpy(at, end) - file }, options, emit_value);
	json = parse(list, &error);
	same = got.rows.len == list.len && !memcmp(got.rows.data, list.data, list.len);
	if (json ? !same : same && !is_beyond_jansson(&error, list))
		fail_msg("on %.*s: %s", (int)list.len, list.data, json ? got.error : error.text);
	free((void *)got.rows.data);
	json_decref(json);
	return json;
}

static bool compare_string(struct span typed)
{
	json_t *json = parse(typed, NULL);
	bool is_string = json_is_string(json);
	struct reading got;
	char file[4096];
	int len;

	if (is_string) {
		len = sprintf(file, "{\"a\":%.*s}", (int)typed.len, typed.data);
		got = read_rows("f.json", (struct span){ file, len }, (struct reader_options){},
				emit_value);
		assert_int_equal(got.rows.len, json_string_length(json));
		assert_memory_equal(got.rows.data, json_string_value(json), got.rows.len);
		free((void *)got.rows.data);
	}
	json_decref(json);
	return is_string;
}

/* A value that is used is valid when Jansson says so, and a string has the same contents. */
void fuzz_against_jansson(void **state)
{
	static const struct span string =
		SPAN("\"a\\u0000\\u007f\\u0080\\u07ff\\u0800\\uFFFF\\udbff\\udfff\\b\\f\\r\\\\é\"");
	static const struct span numbers = SPAN("0,-0.10,1e5,2E-07,true,false,null,{\"a\":[]}");
	int rounds = start_fuzzing(), values = 0, strings = 0;

	assert_true(compare_string(string));
	for (int round = 0; round < rounds / 2; round++) {
		struct span typed = mutate(round % 2 ? numbers : random_example(json_examples)->file);

		/* Jansson loses a NUL that follows a number or a word. */
		if (!span_has(typed, '\0'))
			values += compare_value(typed);
		typed = mutate(string);
		if (!span_has(typed, '\0'))
			strings += compare_string(typed);
	}
	assert_in_range(MIN(values, strings), rounds / 100, rounds);
}

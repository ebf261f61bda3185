// SPDX-License-Identifier: MIT
/* The rows or the error that a file must give, at any size and in any encoding. */
#include "data/emit.h"
#include "kdict.h"
#include "parsers.h"

void files_read_as_expected(void **state)
{
	for (const struct example *example = *state; example->name; example++)
		check(example);
}

static struct span convert(const char *encoding, char *from, size_t len)
{
	iconv_t converter = iconv_open(encoding, "UTF-8");
	size_t room = 4 * len;
	char *result = malloc(room), *to = result;

	assert_int_equal(iconv(converter, &from, &len, &to, &room), 0);
	iconv_close(converter);
	return (struct span){ result, to - result };
}

/* Long enough, and uneven enough, for characters and CRLFs to straddle the reads. */
static void check_form(const char *encoding, bool marked, const char *ending)
{
	struct example example = { .name = "-" };
	size_t text_len, rows_len;
	char *text, *rows;
	FILE *file = open_memstream(&text, &text_len), *out = open_memstream(&rows, &rows_len);

	fputs(marked ? "\xef\xbb\xbf" : "", file);
	for (int line = 1; line <= 6000; line++) {
		fprintf(file, "%sé😀%0*d", line > 1 ? ending : "", line % 11, line);
		fprintf(out, "é😀%0*d=%d|", line % 11, line, line);
	}
	fclose(file);
	fclose(out);
	example.file = convert(encoding, text, text_len);
	example.expected = rows;
	check(&example);
	free((void *)example.file.data);
	free(text);
	free(rows);
}

void encodings_and_line_ends_change_nothing(void **state)
{
	static const char *const encodings[] = { "UTF-8", "UTF-16LE", "UTF-16BE" };
	static char straddling[TEXT_CHUNK + 3];

	for (size_t i = 0; i < ARRAY_SIZE(encodings); i++) {
		check_form(encodings[i], true, "\r\n");
		check_form(encodings[i], false, "\r");
	}
	check_form("UTF-32LE", true, "\n");

	memset(straddling, ' ', TEXT_CHUNK - 1);
	strcpy(straddling + TEXT_CHUNK - 1, "\r\na");
	check(&(struct example){ "-", { straddling, TEXT_CHUNK + 2 }, "a=2|", NULL, {} });
}

static void check_made(const char *name, const char *file, size_t len, const char *expected)
{
	check(&(struct example){ .name = name, .file = { file, len }, .expected = expected });
}

void overlong_fields_are_refused(void **state)
{
	size_t size = KDICT_VALUE_MAX + 3;
	char *file = memset(malloc(size), 'x', size);

	check_made("-", file, KDICT_KEY_MAX + 1, "!the key is too long");
	file[1] = '\t';
	check_made("f.tsv", file, size, "!line 1: the value is too long");
	memset(file, '\t', GRID_FIELDS_MAX + 1);
	file[0] = 'x';
	check_made("f.tsv", file, GRID_FIELDS_MAX + 1, "!over 16384 fields");
	free(file);
}

void deep_json_is_refused(void **state)
{
	static char file[2 * JSON_DEPTH_MAX + 64];

	for (size_t depth = JSON_DEPTH_MAX; depth <= JSON_DEPTH_MAX + 1; depth++) {
		char *at = stpcpy(file, "\n{\"key\":1,\"value\":2,\"x\":");

		memset(at, '[', depth);
		memset(at + depth, ']', depth);
		at = stpcpy(at + 2 * depth, "}");
		check_made("f.jsonl", file, at - file,
			   depth == JSON_DEPTH_MAX ? "1=2|" : "!line 2: *nested over 2048 deep");
	}
}

/* The value is so many of @typed, each of which means @meant. */
static void check_long(const char *name, const char *start, const char *typed, const char *meant,
		       const char *end)
{
	size_t file_len, rows_len;
	char *file, *rows;
	FILE *in = open_memstream(&file, &file_len), *out = open_memstream(&rows, &rows_len);

	fputs(start, in);
	fputs("a=1|b=", out);
	for (size_t len = 0; len < 3 * TEXT_CHUNK; len += strlen(typed)) {
		fputs(typed, in);
		fputs(meant, out);
	}
	fputs(end, in);
	fputs("|c=3|", out);
	fclose(in);
	fclose(out);
	check_made(name, file, file_len, rows);
	free(file);
	free(rows);
}

/* The buffer moves and grows after the key has been read. */
void long_rows_outlast_the_buffer(void **state)
{
	check_long("f.csv", "key,value\na,1\nb,\"", "one \"\"é\"\", two\r\n", "one \"é\", two\r\n",
		   "\"\nc,3");
	check_long("f.env", "a=1\nb=\"", "one \\\"é\\\" two\r\n", "one \"é\" two\n", "\"\nc=3");
	check_long("f.json", "{\"a\":1,\"b\":\"", "é\\ud83d\\ude00\\\"", "é😀\"", "\",\"c\":3}");
}

void formulas_are_told_from_text(void **state)
{
	static const char *const formulas[] = {
		"=1", "+1", "@a", "-a", "-1+2", "-1-2", "-e1", "-1e", "\tx", "\rx", " =1", "\n=1",
	};
	static const char *const texts[] = { "", " ", "a=1", "-", "-12", "-0.5", "-1e-3", "'=1" };

	for (size_t i = 0; i < ARRAY_SIZE(formulas); i++)
		if (!is_formula(span_of(formulas[i])))
			fail_msg("'%s' is a formula", formulas[i]);
	for (size_t i = 0; i < ARRAY_SIZE(texts); i++)
		if (is_formula(span_of(texts[i])))
			fail_msg("'%s' is no formula", texts[i]);
}

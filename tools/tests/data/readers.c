// SPDX-License-Identifier: MIT
/* Files as people save them, and the rows or the error that each must give. */
#include <string.h>

#include "kdict.h"
#include "parsers.h"

#define EXAMPLE(name, file, expected, ...) { name, BYTES(file), expected, { __VA_ARGS__ } }
#define NAMED .key = "item", .value = "Unit price"

const struct example examples[] = {
	EXAMPLE("-", "", ""),
	EXAMPLE("-", "a\n\n \x20\n b\x20\nc", "a=1| b =4|c=5|"),
	EXAMPLE("-", "\na\t\"1\\n\"\tmore\n\t\nb\t\n", "a=\"1\\n\"|b=|"),
	EXAMPLE("-", "\xef\xbb\xbfx\n\xef\xbb\xbfy\n", "x=1|y=2|"),
	EXAMPLE("-", "a\nb\0c\n", "!line 2: byte 0x00"),
	EXAMPLE("-", "a\n\xed\xa0\x80\n", "!line 2: byte 0xed"),
	EXAMPLE("-", "\xc0\xaf\n", "!--encoding windows-1252"),
	EXAMPLE("-", "\x80\n", "€=1|", .encoding = "cp1252"),
	EXAMPLE("-", "a\n\x81\n", "!line 2: this is not valid cp1252", .encoding = "cp1252"),
	EXAMPLE("-", "\xff\xfe\n", "\xff\xfe=1|", .encoding = "bytes"),
	EXAMPLE("-", "\xff\xfex\0\n\0y", "!line 2: this is not valid UTF-16LE"),
	EXAMPLE("-", "a\n", "!'klingon' is not", .encoding = "klingon"),
	EXAMPLE("-", "\x1f\x8b\x08", "!compressed"),
	EXAMPLE("-", "a,b\n", "!has no columns", .key = "a"),
	EXAMPLE("f.tsv", "Title\na\t1\n", "!line 1: there is no tab; --skip"),
	EXAMPLE("f.tsv", "Title\na\t1\n", "a=1|", .skip = 1),
	EXAMPLE("f.tsv", "a\t1\n\t2\n", "!line 2: the key is empty"),
	EXAMPLE("f.tsv", "a\t1\tx\n", "x=a|", .key = "3", .value = "1"),
	EXAMPLE("f.tsv", "Title\nunit_price\tITEM\n1\ta\n", "a=1|", NAMED),

	EXAMPLE("f.csv", "k,v\n", ""),
	EXAMPLE("f.csv", "k,v\n 007 ,1.50\nb,\n", " 007 =1.50|b=|"),
	EXAMPLE("f.csv", "k,v\n\"a,\"\"b\",\"1\r\n\r\n2\"", "a,\"b=1\r\n\r\n2|"),
	EXAMPLE("f.csv", "k,v\n\na,1\n,\n \x20\nb,2,\n\n", "a=1|b=2|"),
	EXAMPLE("f.csv", "k,v\r\r\na,1\r\r\n", "a=1|"),
	EXAMPLE("f.csv", "k;v\na;1,5\nb;2,5\n", "a=1,5|b=2,5|"),
	EXAMPLE("f.csv", "k\tv\na, b\t1\n", "a, b=1|"),
	EXAMPLE("f.csv", "\"k\";\"v, w\"\n\"a\";\"1,5\"\n", "a=1,5|"),
	EXAMPLE("f.csv", "sep=;\nk,l;v\na,b;1\n", "a,b=1|"),
	EXAMPLE("f.csv", "k,l;v\na,b;1\n", "!by ',' or by ';'; choose with --delimiter"),
	EXAMPLE("f.csv", "k,l;v\na,b;1\n", "a=b;1|", .delimiter = ','),
	EXAMPLE("f.csv", "item;Unit price;a,b\nx;1;2,3\n", "x=1|", NAMED),
	EXAMPLE("f.csv", "The \"best\" prices\nk,v\na,1\n", "a=1|"),
	EXAMPLE("f.csv", "Prices;\n;\nk;v\na;1\n", "a=1|"),
	EXAMPLE("f.csv", "Prices, 2024\nk;v\na;1\n", "a=1|"),
	EXAMPLE("f.csv", "Made,today,\n,,\nk,v,w\na,1,x\nb,2,y\n", "a=1|b=2|"),
	EXAMPLE("f.csv", ",v\na,1\n", "a=1|"),
	EXAMPLE("f.csv", "Prices, 2024\n UNIT PRICE , Item\n1,a\n", "a=1|", NAMED),
	EXAMPLE("f.csv", "x,ÉTÉ\n1,a\n", "a=1|", .key = "été", .value = "1"),
	EXAMPLE("f.csv", "K,k\na,b\n", "b=a|", .key = "k", .value = "K"),
	EXAMPLE("f.csv", "k,2023,2024\na,1,2\n", "a=2|", .value = "2024"),
	EXAMPLE("f.csv", "k,v,v\na,1,2\n", "!2 columns are called 'v'", .value = "v"),
	EXAMPLE("f.csv", "item,cost\na,1\n", "!'Unit price'; the header has 'item', 'cost'", NAMED),
	EXAMPLE("f.csv", "k,v\na,1\n", "!no column 3", .value = "3"),
	EXAMPLE("f.csv", "k\na\n", "!only one column"),
	EXAMPLE("f.csv", "k\na\n", "a=|", .keys_only = true),
	EXAMPLE("f.csv", "a,1\nb,2\n", "a=1|b=2|", .no_header = true),
	EXAMPLE("f.csv", "a,1\n", "!take numbers", .no_header = true, .key = "a"),
	EXAMPLE("f.csv", "k,v\na,\"1\n2\"\nb\n", "!line 4: the row has 1 field"),
	EXAMPLE("f.csv", "k,v\na,1,5\nb,2,5\n", "!line 2: the row has 3 fields, but the header"),
	EXAMPLE("f.csv", "k,v\na,\"1\nb,2\n", "!line 2: a quote is never closed"),
	EXAMPLE("f.csv", "k,v\na,\"1\nb,\"2\"\n", "!line 2: a quoted field starts here"),
	EXAMPLE("f.csv", "k,v\r\na,1\r\nb,\"2\"x\r\n", "!line 3: a quote is out of place"),
	EXAMPLE("f.csv", "k,v\na,caf\xe9\n", "!line 2: byte 0xe9"),

	EXAMPLE("-", "{\"key\":\"a\\u00e9\",\"value\":\"\\n\"}\n", "aé=\n|"),
	EXAMPLE("-", "{\"key_base64\":\"/w==\",\"value_base64\":\"YWI=\"}", "\xff=ab|"),
	EXAMPLE("f.jsonl", " { \"value\" : 1.50 , \"key\" : 99999999999999999999 }\x20\n\n",
		"99999999999999999999=1.50|"),
	EXAMPLE("f.jsonl", "{\"key\":1e3,\"value\":[true, {}]}", "1e3=[true, {}]|"),
	EXAMPLE("f.jsonl", "{\"Item\":\"é\",\"unit_price\":null}", "é=null|", NAMED),
	EXAMPLE("f.jsonl", "{\"a\":1,\"b\":2}", "2=1|", .key = "2", .value = "1"),
	EXAMPLE("f.jsonl", "{\"key\":1,\"value\":2,\"expires_unix_ms\":1700000000123}",
		"1=2@1700000000123|"),
	EXAMPLE("f.jsonl", "{\"key\":1,\"value\":2,\"expires_unix_ms\":\"x\"}", "!not a time"),
	EXAMPLE("f.jsonl", "\n{\"id\":1}", "!line 2: member 'key' is missing; --key"),
	EXAMPLE("f.jsonl", "{\"key\":null,\"value\":1}", "!'key' is null"),
	EXAMPLE("f.jsonl", "{\"key\":1,\"value_base64\":\"a=b=\"}", "!not base64"),
	EXAMPLE("f.jsonl", "{\"key\":1,\"value\":2}{}", "!something follows"),
	EXAMPLE("f.jsonl", "{\"key\":1,\"value\":2,}", "!not one JSON object"),
	EXAMPLE("f.jsonl", "{\"key\":1,\"value\":\"cut", "!not one JSON object"),
	EXAMPLE("f.json", "[{\"key\":1}]", "!jq -c '.[]'"),
	EXAMPLE("f.json", "{\n\"key\":1}", "!jq -c ."),
};

const size_t nr_examples = ARRAY_SIZE(examples);

static void emit_plain(FILE *out, const struct row *row)
{
	fwrite(row->key.data, 1, row->key.len, out);
	putc('=', out);
	fwrite(row->value.data, 1, row->value.len, out);
	if (row->expires_ms)
		fprintf(out, "@%llu", (unsigned long long)row->expires_ms);
	putc('|', out);
}

static void check(const struct example *example)
{
	const char *error, *expected = example->expected;
	char *rows;
	size_t len;
	FILE *out = open_memstream(&rows, &len);

	error = read_rows(example->name, example->file, example->options, out, emit_plain);
	fclose(out);
	if (*expected == '!' ? !error || !strstr(error, expected + 1) :
			       error || strcmp(rows, expected))
		fail_msg("expected '%.200s', got '%.200s'", expected, error ?: rows);
	free(rows);
}

void files_read_as_expected(void **state)
{
	for (size_t i = 0; i < nr_examples; i++)
		check(&examples[i]);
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
	check(&(struct example){ "-", { straddling, TEXT_CHUNK + 2 }, "a=2|", {} });
}

void overlong_fields_are_refused(void **state)
{
	size_t size = KDICT_VALUE_MAX + 3;
	char *file = memset(malloc(size), 'x', size);

	check(&(struct example){ "-", { file, KDICT_KEY_MAX + 1 }, "!the key is too long", {} });
	file[1] = '\t';
	check(&(struct example){ "f.tsv", { file, size }, "!line 1: the value is too long", {} });
	memset(file, ',', GRID_FIELDS_MAX);
	check(&(struct example){ "f.csv", { file, GRID_FIELDS_MAX }, "!over 16384 fields",
				 { .delimiter = ',' } });
	free(file);
}

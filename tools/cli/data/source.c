// SPDX-License-Identifier: MIT
/* Opening the file of 'kdict load' or 'kdict analyze' as the options say. */
#include <stdlib.h>

#include "names.h"
#include "parse.h"
#include "report.h"
#include "source.h"

static char parse_delimiter(const char *text)
{
	if (!strcmp(text, "tab") || !strcmp(text, "\\t"))
		return '\t';
	if (strlen(text) != 1 || strchr("\"\r\n", *text))
		die("--delimiter: '%s' is not 'tab' or one character other than a quote", text);
	return *text;
}

struct reader *source_open(const struct args *args, bool keys_only)
{
	static const struct names formats = {
		format_names + FORMAT_LINES, NR_FORMATS - FORMAT_LINES
	};
	struct reader *reader = must(calloc(1, sizeof(*reader)));
	const char *const *option = args->option;
	struct reader_options options = {
		.key = option[OPT_KEY],
		.value = option[OPT_VALUE],
		.encoding = option[OPT_ENCODING],
		.comment = option[OPT_COMMENT],
		.no_header = option[OPT_NO_HEADER],
		.trim = option[OPT_TRIM],
		.keys_only = keys_only,
		.no_expiry = keys_only || option[OPT_TTL],
	};
	struct input input;

	if (option[OPT_FORMAT])
		options.format = FORMAT_LINES + names_parse("--format", &formats, option[OPT_FORMAT]);
	if (option[OPT_DELIMITER])
		options.delimiter = parse_delimiter(option[OPT_DELIMITER]);
	if (option[OPT_SKIP])
		options.skip = parse_unsigned("--skip", option[OPT_SKIP]);

	input = input_open(args->operand[0]);
	if (reader_open(reader, &input, &options))
		die("%s: %s", input.name, reader->text.error);
	return reader;
}

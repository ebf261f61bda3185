// SPDX-License-Identifier: MIT
/* Settling a file's format: by the option, else by its name, else by its start. */
#include "kdict.h"
#include "likeness.h"
#include "reader.h"

static int read_head(struct text *text, unsigned long long skip, struct span *head)
{
	if (text_seek(text, skip) || text_read_ahead(text, TEXT_CHUNK))
		return -1;
	*head = text_ahead(text);
	return 0;
}

/* One whole line of JSON could be meant as a key.  The start of a document could not. */
static bool is_no_key(struct span line)
{
	line = trim(line);
	return line.len > KDICT_KEY_MAX || is_one_of(line.data[line.len - 1], "{[,");
}

static enum format format_by_content(const struct reader *reader, struct span line)
{
	const struct reader_options *options = &reader->options;
	bool json = is_json(reader->looks_like), columns = options->key || options->value;

	if (options->delimiter)
		return FORMAT_CSV;
	/* With no rows, TSV allows the most options. */
	if (!line.len || span_has(json ? trim_start(line) : line, '\t'))
		return FORMAT_TSV;
	if (starts_with(line, "{\"key\":") || starts_with(line, "{\"key_base64\":"))
		return FORMAT_JSONL;	/* a dump */
	if (json && (columns || is_no_key(line)))
		return FORMAT_JSON;
	return columns || options->no_header ? FORMAT_CSV : FORMAT_LINES;
}

int guess_format(struct reader *reader)
{
	struct reader_options *options = &reader->options;
	struct text *text = &reader->text;
	struct span head, line;

	if (read_head(text, 0, &head))
		return -1;
	if (is_web_page(head)) {
		if (!options->format)
			return text_fail(text, 0,
					 "this is an HTML or XML page, as a failed download leaves; to load it all the same, add --format lines");
		remark(reader, "it looks like an HTML or XML page");
	}
	if (options->skip && read_head(text, options->skip, &head))
		return -1;
	reader->looks_like = likeness(head, text->comment);
	if (options->format)
		return 0;

	options->format = format_by_name(text->input.name);
	reader->basis = options->format ? BY_NAME : BY_CONTENT;
	if (options->format)
		return 0;

	/* JSON may be one line of any length; any other first line is read whole. */
	if (is_json(reader->looks_like)) {
		line = first_line(&head, text->comment);
	} else {
		int ret = text_filled_line(text, &line);

		if (ret < 0)
			return -1;
		if (!ret)
			line.len = 0;
	}
	options->format = format_by_content(reader, line);
	return 0;
}

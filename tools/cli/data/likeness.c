// SPDX-License-Identifier: MIT
/* What the start of a file looks like. */
#include <ctype.h>
#include <strings.h>

#include "likeness.h"
#include "utf8.h"

#define SAMPLE_LINES 100

/* How many of the lines have each trait. */
struct traits {
	int lines, comments;
	int assigning, with_value;	/* KEY=, and something after that */
	int tabbed, spaced, doubled;	/* a tab, a space, two tabs together */
	int worded, tabular;		/* several words; and numbers or runs of blanks */
	int split[3];			/* a comma, a semicolon, a bar */
};

static struct span skip_over(struct span text, const char *set)
{
	while (text.len && is_one_of(*text.data, set))
		text = span_from(text, 1);
	return text;
}

/* Takes the first line from @head that is neither blank nor starts with @comment. */
struct span first_line(struct span *head, const char *comment)
{
	struct span line;

	do {
		*head = skip_over(*head, "\r\n");
		if (starts_with(*head, UTF8_BOM))
			*head = span_from(*head, strlen(UTF8_BOM));
		line = (struct span){ head->data, 0 };
		while (line.len < head->len && line.data[line.len] != '\n' &&
		       line.data[line.len] != '\r')
			line.len++;
		*head = span_from(*head, line.len);
		if (!is_blank(line) && !(comment && starts_with(trim_start(line), comment)))
			return line;
	} while (head->len);
	return *head;
}

static bool has(struct span text, const char *part)
{
	return memmem(text.data, text.len, part, strlen(part));
}

static void count_assignment(struct traits *traits, struct span line)
{
	size_t len = 0;

	if (starts_with(line, "export "))
		take_word(&line);
	while (len < line.len &&
	       (isalnum((unsigned char)line.data[len]) || is_one_of(line.data[len], "_.-")))
		len++;
	line = trim_start(span_from(line, len));
	if (!len || !starts_with(line, "="))
		return;
	traits->assigning++;
	/* Base64 ends with these. */
	traits->with_value += !!skip_over(line, "=").len;
}

static void count_words(struct traits *traits, struct span line)
{
	struct span rest = line, first = take_word(&rest);

	if (!rest.len)
		return;
	traits->worded++;
	traits->tabular += isdigit((unsigned char)*first.data) || span_has(first, ':') ||
			   isdigit((unsigned char)*rest.data) || has(line, "  ") ||
			   span_has(line, '\t');
}

static struct traits count_traits(struct span head, const char *comment)
{
	struct traits traits = {};
	struct span line;

	while (traits.lines < SAMPLE_LINES && (line = trim(first_line(&head, comment))).len) {
		if (comment_marker(line)) {
			traits.comments++;
			continue;
		}
		traits.lines++;
		traits.tabbed += span_has(line, '\t');
		traits.spaced += span_has(line, ' ');
		traits.doubled += has(line, "\t\t");
		for (size_t i = 0; i < ARRAY_SIZE(traits.split); i++)
			traits.split[i] += span_has(line, ",;|"[i]);
		count_assignment(&traits, line);
		count_words(&traits, line);
	}
	return traits;
}

/* All but a title, or a quarter. */
static bool most(const struct traits *traits, int count)
{
	return count && (4 * count >= 3 * traits->lines || (count > 1 && count + 1 == traits->lines));
}

static enum format json_likeness(struct span head, const char *comment)
{
	struct span line = trim(first_line(&head, comment)), next = trim(first_line(&head, comment));
	struct span inside;

	if (!starts_with(line, "{") && !starts_with(line, "["))
		return FORMAT_UNKNOWN;
	inside = line.len > 1 ? trim_start(span_from(line, 1)) : next;
	if (!inside.len)
		return FORMAT_JSON;	/* cut short */
	if (!is_one_of(*inside.data, *line.data == '{' ? "\"}" : "{]\""))
		return FORMAT_UNKNOWN;
	return *line.data == '{' && line.data[line.len - 1] == '}' && starts_with(next, "{") ?
	       FORMAT_JSONL : FORMAT_JSON;
}

enum format likeness(struct span head, const char *comment)
{
	enum format json = json_likeness(head, comment);
	struct traits traits;

	if (json)
		return json;
	traits = count_traits(head, comment);
	if (traits.with_value && 2 * traits.assigning > traits.lines)
		return FORMAT_ENV;
	/* Columns deal with comments too, so they are the shorter advice where both would do. */
	if (most(&traits, traits.tabbed))
		return traits.doubled || (traits.comments && !traits.spaced) ? FORMAT_COLUMNS :
									       FORMAT_TSV;
	for (size_t i = 0; i < ARRAY_SIZE(traits.split); i++)
		if (most(&traits, traits.split[i]))
			return FORMAT_CSV;
	if (most(&traits, traits.tabular) || (traits.comments && most(&traits, traits.worded)))
		return FORMAT_COLUMNS;
	return FORMAT_LINES;
}

static bool starts_with_any(struct span text, const char *const *prefixes)
{
	for (; *prefixes; prefixes++)
		if (text.len >= strlen(*prefixes) &&
		    !strncasecmp(text.data, *prefixes, strlen(*prefixes)))
			return true;
	return false;
}

/* It starts with a tag, and has one that only a page has.  A table about tags is none. */
bool is_web_page(struct span head)
{
	static const char *const telling[] = {
		"<!doctype html", "<html ", "<html><", "<meta ", "<body ", "</html>", "</head>",
		"</body>", "</title>", "</h1>", "</h2>", "</error>", NULL
	};
	static const char *const outermost[] = { "<!doctype", "<html", NULL };
	struct span rest = head, line = trim(first_line(&rest, NULL));
	const char *at;

	if (!starts_with(line, "<"))
		return false;
	at = memchr(line.data, '>', line.len);
	if (at && at + 1 < line.data + line.len && is_one_of(at[1], "\t,;|") &&
	    !starts_with_any(line, outermost))
		return false;
	while ((at = memchr(head.data, '<', head.len))) {
		head = span_from(head, at - head.data);
		if (starts_with_any(head, telling))
			return true;
		head = span_from(head, 1);
	}
	return false;
}

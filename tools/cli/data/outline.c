// SPDX-License-Identifier: MIT
/* Finding where a JSON file has its rows.  That takes a reading of its first object. */
#include "reader.h"

/**
 * struct survey - what the first object has
 * @members: how many
 * @has: one that would do for each wanted member
 * @lists: how many are arrays of objects
 * @list: the index of the first of those or, failing one, of an empty array
 * @has_list: there is such a member
 * @list_name: its name
 * @one_line: the object ends on the line where it starts
 * @alone: nothing follows it
 */
struct survey {
	size_t members;
	bool has[NR_MEMBERS];
	size_t lists, list;
	bool has_list;
	char list_name[48];
	bool one_line, alone;
};

static int survey_member(struct document *document, struct survey *survey)
{
	struct json *json = &document->json;
	char label[sizeof(survey->list_name)];
	struct json_source name;
	int c;

	if (json_name(json, &name))
		return -1;
	json_unquote(&name);
	for (int i = 0; i < NR_MEMBERS; i++)
		if (member_fit(&document->members.member[i], survey->members, name.text))
			survey->has[i] = true;
	*(char *)mempcpy(label, name.text.data, shown(name.text)) = '\0';

	c = json_peek(json);
	if (c != '[')
		return c == JSON_ERROR ? -1 : json_value(json, NULL);
	json_expect(json, '[', "an array");
	c = json_peek(json);
	if (!survey->lists && (c == '{' || (c == ']' && !survey->has_list))) {
		survey->has_list = true;
		survey->list = survey->members;
		strcpy(survey->list_name, label);
	}
	survey->lists += c == '{';
	return c == JSON_ERROR ? -1 : json_skip_rest(json, ']', 0);
}

static int survey_object(struct document *document, struct survey *survey)
{
	struct json *json = &document->json;
	unsigned long long line = json_line(json);
	int ret;

	if (json_expect(json, '{', "an object or an array"))
		return -1;
	for (; (ret = json_more(json, '}', survey->members)) > 0; survey->members++)
		if (survey_member(document, survey))
			return -1;
	if (ret)
		return -1;
	survey->one_line = json_line(json) == line;
	ret = json_peek_outside(json);
	survey->alone = ret == JSON_END;
	return ret == JSON_ERROR ? -1 : 0;
}

/* The file is one object, which has no row's members or is not taken for a row. */
static int settle_object(struct reader *reader, const struct survey *survey)
{
	bool columns = reader->options.key || reader->options.value;
	struct document *document = &reader->document;

	if (survey->has_list && (survey->members == 1 || (columns && survey->lists <= 1))) {
		document->outline = OUTLINE_WRAPPED;
		document->wrapped = survey->list;
		remark(reader, "the rows are those of member '%s'", survey->list_name);
	} else if (columns && survey->lists) {
		return text_fail(&reader->text, 0,
				 "%zu members are arrays of objects, '%s' the first; make a file with just one",
				 survey->lists, survey->list_name);
	} else if (columns && survey->members) {
		return text_fail(&reader->text, 0,
				 "the file is one object, which lacks member '%s'; without --key and --value, each of its members is a row",
				 document->members.member[survey->has[MEMBER_KEY]].name);
	} else {
		document->outline = OUTLINE_PAIRS;
		if (survey->lists == 1)
			remark(reader,
			       "read as pairs, but member '%s' looks like rows: --key and --value read those",
			       survey->list_name);
		else if (survey->has[MEMBER_KEY] && survey->has[MEMBER_VALUE])
			remark(reader, "read as pairs: --key key --value value reads it as one row");
	}
	return 0;
}

int outline_detect(struct reader *reader)
{
	const struct reader_options *options = &reader->options;
	struct document *document = &reader->document;
	bool columns = options->key || options->value, is_row, may_be_lines;
	struct survey survey = {};
	int c;

	if (text_seek(&reader->text, options->skip))
		return -1;
	c = json_peek_outside(&document->json);
	if (c < 0 || c == '[') {
		document->outline = c == '[' ? OUTLINE_ARRAY : OUTLINE_SEQUENCE;
		return c == JSON_ERROR ? -1 : 0;
	}
	if (survey_object(document, &survey))
		return -1;

	/* JSON Lines is often called .json, and may have only one line. */
	may_be_lines = survey.one_line && reader->basis != BY_OPTION;
	is_row = survey.has[MEMBER_KEY] && (survey.has[MEMBER_VALUE] || options->keys_only);
	if (survey.alone && !(is_row && (columns || may_be_lines)))
		return settle_object(reader, &survey);
	document->outline = may_be_lines ? OUTLINE_LINES : OUTLINE_SEQUENCE;
	if (survey.alone && !columns)
		remark(reader, "read as one row: --format json makes a row of each member");
	return 0;
}

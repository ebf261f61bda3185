// SPDX-License-Identifier: MIT
/* A row from the members of a JSON object. */
#include <stdio.h>
#include <stdlib.h>

#include "base64.h"
#include "members.h"

static bool is_base64_name(const struct member *member, struct span name)
{
	return member->base64_name && span_is(name, member->base64_name);
}

/* How well the member at @index of an object, called @name, would do for @member. */
enum fit member_fit(const struct member *member, size_t index, struct span name)
{
	enum match match;

	if (!member->name)
		return FIT_NONE;
	if (member->column && !member->column->name)
		return member->column->index == index ? FIT_EXACT : FIT_NONE;
	match = is_base64_name(member, name) ? MATCH_EXACT : column_match(member->name, name);
	if (match != MATCH_LOOSE)
		return match == MATCH_EXACT ? FIT_EXACT : FIT_NONE;
	return (*name.data == '_') == (*member->name == '_') ? FIT_LOOSE : FIT_PREFIXED;
}

/* Copies @source, and a NUL, to where it outlasts the text's buffer. */
int member_keep(struct member *member, struct text *text, const struct json_source *source)
{
	size_t len = source->text.len;

	if (len >= member->size) {
		char *larger = realloc(member->store, len + 1);

		if (!larger)
			return text_fail(text, source->line, "out of memory");
		member->store = larger;
		member->size = len + 1;
	}
	memcpy(member->store, source->text.data, len);
	member->store[len] = '\0';
	member->source = *source;
	member->source.text.data = member->store;
	return 0;
}

static void list_name(struct members *members, struct span name)
{
	size_t len = strlen(members->names);

	snprintf(members->names + len, sizeof(members->names) - len, "%s'%.*s'",
		 len ? ", " : " of ", shown(name), name.data);
}

static int read_member(struct members *members, struct json *json, size_t index)
{
	bool takes[NR_MEMBERS] = {}, wanted = false;
	struct json_source name, value;

	if (json_name(json, &name))
		return -1;
	json_unquote(&name);
	if (!members->objects)
		list_name(members, name.text);
	for (int i = 0; i < NR_MEMBERS; i++) {
		struct member *member = &members->member[i];
		enum fit fit = member_fit(member, index, name.text);

		member->rivals |= fit && member->fit && fit != member->fit;
		if (!fit || fit < member->fit)
			continue;
		member->fit = fit;
		member->base64 = is_base64_name(member, name.text);
		takes[i] = true;
		wanted = true;
	}
	if (json_value(json, wanted ? &value : NULL))
		return -1;
	for (int i = 0; i < NR_MEMBERS; i++)
		if (takes[i] && member_keep(&members->member[i], json->text, &value))
			return -1;
	return 0;
}

/* Objects may spell a name in different ways, unless those are seen to be different members. */
static int check_fit(struct member *member, struct text *text, unsigned long long line)
{
	enum fit worst = FIT_PREFIXED, best = FIT_EXACT;

	member->first[member->fit] = member->first[member->fit] ?: line;
	while (!member->first[worst])
		worst++;
	while (!member->first[best])
		best--;
	if (worst == best || (worst != FIT_PREFIXED && !member->rivals))
		return 0;
	return text_fail(text, member->first[worst],
			 "member '%s' is missing; line %llu has it, and a similar name is no substitute",
			 member->name, member->first[best]);
}

static int get_bytes(struct members *members, int which, struct text *text,
		     unsigned long long line, struct span *bytes)
{
	struct member *member = &members->member[which];
	struct json_source *source = &member->source;
	bool string = member->fit && *source->text.data == '"';
	struct span name = span_of(member->name);
	ssize_t len;

	members->lacking = !member->fit && !members->objects;
	if (!member->fit || (which == MEMBER_KEY && span_is(source->text, "null")))
		return text_fail(text, line, "member '%s' is %s; %s chooses another%s",
				 member->name, member->fit ? "null" : "missing",
				 which == MEMBER_KEY ? "--key" : "--value",
				 members->objects ? "" : members->names);
	if (check_fit(member, text, line) || json_decode(text, source, &name))
		return -1;
	*bytes = source->text;
	if (!member->base64)
		return 0;

	len = string ? base64_decode((char *)bytes->data, bytes->len) : -1;
	if (len < 0)
		return text_fail(text, source->line, "'%s' is not base64", member->base64_name);
	bytes->len = len;
	return 0;
}

static int get_expiry(const struct member *member, struct text *text, uint64_t *expires_ms)
{
	double date;

	if (!member->fit || span_is(member->source.text, "null"))
		return 0;
	date = strtod(member->store, NULL);
	if (member->source.flaw || !(date >= 1 && date <= 0x1p53))
		return text_fail(text, member->source.line,
				 "'%s' is not a time in milliseconds since 1970", member->name);
	*expires_ms = date;
	return 0;
}

int members_read_row(struct members *members, struct json *json, struct row *row)
{
	struct text *text = json->text;
	int ret;

	if (json_expect(json, '{', "an object"))
		return -1;
	row->line = json_line(json);
	for (int i = 0; i < NR_MEMBERS; i++)
		members->member[i].fit = FIT_NONE;
	for (size_t index = 0; (ret = json_more(json, '}', index)) > 0; index++)
		if (read_member(members, json, index))
			return -1;
	if (ret || get_bytes(members, MEMBER_KEY, text, row->line, &row->key))
		return -1;
	if (members->member[MEMBER_VALUE].name &&
	    get_bytes(members, MEMBER_VALUE, text, row->line, &row->value))
		return -1;
	members->objects++;
	return get_expiry(&members->member[MEMBER_EXPIRY], text, &row->expires_ms);
}

void members_free(struct members *members)
{
	for (int i = 0; i < NR_MEMBERS; i++)
		free(members->member[i].store);
}

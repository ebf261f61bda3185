/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DATA_MEMBERS_H
#define KDICT_CLI_DATA_MEMBERS_H

#include "column.h"
#include "json.h"
#include "row.h"

enum { MEMBER_KEY, MEMBER_VALUE, MEMBER_EXPIRY, NR_MEMBERS };

/* How well a member answers to a name.  "_id" is seldom another spelling of "id". */
enum fit { FIT_NONE, FIT_PREFIXED, FIT_LOOSE, FIT_EXACT, NR_FITS };

/**
 * struct member - one that a row is made from
 * @name: what it is called, or NULL if it is not wanted
 * @base64_name: or this, when it holds base64; may be NULL
 * @column: the option that chose it, or NULL
 * @fit: of the best candidate in the object last read
 * @base64: that has @base64_name
 * @source: its value, in @store
 * @store: memory for that
 * @size: how much
 * @first: the line of the first object whose best candidate had each fit, or zero
 * @rivals: some object had candidates of two fits, which so are different members
 */
struct member {
	const char *name, *base64_name;
	const struct column *column;
	enum fit fit;
	bool base64;
	struct json_source source;
	char *store;
	size_t size;
	unsigned long long first[NR_FITS];
	bool rivals;
};

/**
 * struct members - objects, read as a row each
 * @member: those that are wanted
 * @objects: how many have been read
 * @lacking: the first had no member for the key, or none for the value
 * @names: of the first one's members, for a message
 */
struct members {
	struct member member[NR_MEMBERS];
	unsigned long long objects;
	bool lacking;
	char names[400];
};

enum fit member_fit(const struct member *member, size_t index, struct span name);
int member_keep(struct member *member, struct text *text, const struct json_source *source);
int members_read_row(struct members *members, struct json *json, struct row *row);
void members_free(struct members *members);

#endif /* KDICT_CLI_DATA_MEMBERS_H */

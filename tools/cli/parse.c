// SPDX-License-Identifier: MIT
/* Numbers, sizes, times, modes and groups, as they are typed. */
#include <ctype.h>
#include <errno.h>
#include <grp.h>
#include <stdlib.h>
#include <string.h>

#include "kdict.h"
#include "parse.h"
#include "report.h"

#define DIGITS		"0123456789"
#define NS_PER_MS	1000000ULL
#define NS_PER_S	(1000 * NS_PER_MS)

static bool only(const char *text, const char *allowed)
{
	return *text && !text[strspn(text, allowed)];
}

uint64_t parse_unsigned(const char *what, const char *text)
{
	uint64_t number;

	errno = 0;
	number = strtoull(text, NULL, 10);
	if (!only(text, DIGITS) || errno)
		die("%s: '%s' is not a whole number from 0 to 2^64-1", what, text);
	return number;
}

int64_t parse_signed(const char *what, const char *text)
{
	int64_t number;

	errno = 0;
	number = strtoll(text, NULL, 10);
	if (!only(text + (*text == '-' || *text == '+'), DIGITS) || errno)
		die("%s: '%s' is not a whole number from -2^63 to 2^63-1", what, text);
	return number;
}

/* The length of the digits that start @text, with a fraction if they have one. */
static size_t decimal_len(const char *text)
{
	size_t len = strspn(text, DIGITS);

	if (text[len] == '.' && isdigit((unsigned char)text[len + 1]))
		len += 1 + strspn(text + len + 1, DIGITS);
	return len;
}

/* That decimal times @unit, to the nearest whole number; UINT64_MAX if too large. */
static uint64_t scale(const char *text, uint64_t unit)
{
	long double product = strtold(text, NULL) * unit + 0.5L;

	return product < 0x1p63L ? (uint64_t)product : UINT64_MAX;
}

uint64_t parse_size(const char *what, const char *text)
{
	static const char prefixes[] = "KMGT";
	const char *unit = text + decimal_len(text);
	const char *prefix = *unit ? strchr(prefixes, toupper((unsigned char)*unit)) : NULL;
	const char *rest = prefix ? unit + 1 + (unit[1] == 'i') : unit;
	uint64_t bytes;

	if (unit == text || (*rest && strcasecmp(rest, "B")))
		die("%s: '%s' is not a size such as 4096, 512K, 64M or 2G", what, text);
	bytes = scale(text, prefix ? 1ULL << 10 * (prefix - prefixes + 1) : 1);
	if (bytes == UINT64_MAX)
		die("%s: %s is too large", what, text);
	return bytes;
}

static uint64_t time_unit_ns(const char *name, size_t len)
{
	static const struct {
		const char *name;
		uint64_t ns;
	} units[] = {
		{ "ms", NS_PER_MS }, { "s", NS_PER_S }, { "m", 60 * NS_PER_S },
		{ "h", 3600 * NS_PER_S }, { "d", 86400 * NS_PER_S },
	};

	for (size_t i = 0; i < ARRAY_SIZE(units); i++)
		if (strlen(units[i].name) == len && !strncmp(units[i].name, name, len))
			return units[i].ns;
	return 0;
}

static uint64_t parse_time_ns(const char *what, const char *text)
{
	const uint64_t longest = KDICT_TTL_MAX_MS * NS_PER_MS;
	const char *next = text;
	uint64_t total = 0;

	do {
		size_t digits = decimal_len(next), letters = strspn(next + digits, "mshd");
		uint64_t part, unit = time_unit_ns(next + digits, letters);

		if (next == text && !next[digits])
			unit = NS_PER_S;
		if (!digits || !unit)
			die("%s: '%s' is not a time such as 500ms, 30s, 1h30m or 7d", what, text);
		part = scale(next, unit);
		if (part > longest - total)
			die("%s: %s is over the limit of 139 years; use 'never'", what, text);
		total += part;
		next += digits + letters;
	} while (*next);
	return total;
}

/* Zero, for ever, if @text is NULL or "never". */
uint64_t parse_ttl_ms(const char *what, const char *text)
{
	uint64_t ns;

	if (!text || !strcmp(text, "never"))
		return 0;
	ns = parse_time_ns(what, text);
	if (!ns)
		die("%s: a time to live is at least 1ms, or 'never'", what);
	return (ns + NS_PER_MS - 1) / NS_PER_MS;
}

int64_t parse_timeout_ns(const char *what, const char *text)
{
	if (!text || !strcmp(text, "never"))
		return KDICT_FOREVER;
	return parse_time_ns(what, text);
}

int parse_exit_status(const char *what, const char *text)
{
	unsigned long status = strtoul(text, NULL, 10);

	if (!only(text, DIGITS) || status > 255)
		die("%s: '%s' is not an exit status from 0 to 255", what, text);
	return status;
}

mode_t parse_mode(const char *what, const char *text)
{
	unsigned long mode = strtoul(text, NULL, 8);

	if (!only(text, "01234567") || mode > 0777)
		die("%s: '%s' is not an octal mode up to 0777, such as 0660", what, text);
	return mode;
}

gid_t parse_group(const char *what, const char *text)
{
	const struct group *group = getgrnam(text);

	if (group)
		return group->gr_gid;
	if (!only(text, DIGITS) || strtoull(text, NULL, 10) >= (gid_t)-1)
		die("%s: there is no group '%s'; 'id' shows yours", what, text);
	return strtoul(text, NULL, 10);
}

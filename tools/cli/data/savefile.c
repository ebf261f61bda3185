// SPDX-License-Identifier: MIT
/* The format of 'kdict save'. */
#include <endian.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "savefile.h"

#define SAVED_FROZEN		(1 << 0)
#define SAVED_EVICT		(1 << 1)
#define SAVED_RECLAIMABLE	(1 << 2)
#define SAVED_MAPPED		(1 << 3)

/* What every version starts with. */
struct preamble {
	char magic[8];
	__le32 version;
};

struct header {
	__le32 flags;
	char name[64];
	__le32 uid, gid, mode;
	__le16 scheme, family;
	__le64 capacity, min_buckets, max_bytes;
} __attribute__((__packed__));

/* The end is one of these with both lengths zero, and the count in place of the date. */
struct row_header {
	__le32 key_len, value_len;
	__le64 expires_ms;
};

static void count_in(struct savefile *file, const void *data, size_t len)
{
	file->crc = crc32_z(file->crc, data, len);
	file->bytes += len;
}

static void put(struct savefile *file, const void *data, size_t len)
{
	if (!len)
		return;
	fwrite_unlocked(data, 1, len, file->stream);
	count_in(file, data, len);
}

static void put_crc(struct savefile *file)
{
	__le32 crc = htole32(file->crc);

	put(file, &crc, sizeof(crc));
}

void savefile_write_header(struct savefile *file, const struct kdict_stat *stat)
{
	struct preamble preamble = { .version = htole32(SAVE_VERSION) };
	const struct kdict_settings *settings = &stat->settings;
	struct header header = {
		.flags = htole32((stat->state & KDICT_STAT_FROZEN ? SAVED_FROZEN : 0) |
				 (settings->flags & KDICT_TABLE_EVICT ? SAVED_EVICT : 0) |
				 (settings->flags & KDICT_TABLE_RECLAIMABLE ? SAVED_RECLAIMABLE : 0) |
				 (settings->flags & KDICT_TABLE_MAPPED ? SAVED_MAPPED : 0)),
		.uid = htole32(stat->access.uid),
		.gid = htole32(stat->access.gid),
		.mode = htole32(stat->access.mode),
		.scheme = htole16(settings->scheme),
		.family = htole16(settings->family),
		.capacity = htole64(settings->capacity),
		.min_buckets = htole64(settings->min_buckets),
		.max_bytes = htole64(settings->max_bytes),
	};

	memcpy(preamble.magic, SAVE_MAGIC, sizeof(preamble.magic));
	memcpy(header.name, stat->name, strnlen(stat->name, sizeof(header.name) - 1));
	put(file, &preamble, sizeof(preamble));
	put(file, &header, sizeof(header));
	put_crc(file);
	/* A CRC that ran on over its own value would forget what came before. */
	file->crc = 0;
}

void savefile_write_row(struct savefile *file, const struct row *row)
{
	struct row_header header = {
		.key_len = htole32(row->key.len),
		.value_len = htole32(row->value.len),
		.expires_ms = htole64(row->expires_ms),
	};

	put(file, &header, sizeof(header));
	put(file, row->key.data, row->key.len);
	put(file, row->value.data, row->value.len);
	file->rows++;
}

void savefile_write_end(struct savefile *file)
{
	struct row_header end = { .expires_ms = htole64(file->rows) };

	put(file, &end, sizeof(end));
	put_crc(file);
}

static int fail(struct savefile *file, const char *why)
{
	snprintf(file->error, sizeof(file->error), "%s", why);
	return -1;
}

static int get(struct savefile *file, void *data, size_t len)
{
	if (fread_unlocked(data, 1, len, file->stream) == len) {
		count_in(file, data, len);
		return 0;
	}
	return fail(file, ferror(file->stream) ? strerror(errno) : "the file is truncated");
}

static int get_crc(struct savefile *file)
{
	uint32_t expected = file->crc;
	__le32 crc;

	if (get(file, &crc, sizeof(crc)))
		return -1;
	return le32toh(crc) == expected ? 0 : fail(file, "the file is damaged: wrong checksum");
}

static int get_preamble(struct savefile *file)
{
	struct preamble preamble;
	size_t len = fread(&preamble, 1, sizeof(preamble), file->stream);
	size_t magic_len = len < sizeof(preamble.magic) ? len : sizeof(preamble.magic);

	if (ferror(file->stream))
		return fail(file, strerror(errno));
	if (memcmp(preamble.magic, SAVE_MAGIC, magic_len))
		return fail(file, "this is not a file from 'kdict save'; for text use 'kdict load'");
	if (len < sizeof(preamble))
		return fail(file, len ? "the file is truncated" : "the file is empty");
	if (le32toh(preamble.version) > SAVE_VERSION) {
		snprintf(file->error, sizeof(file->error),
			 "the file's format, version %u, is newer than this kdict; upgrade it",
			 le32toh(preamble.version));
		return -1;
	}
	count_in(file, &preamble, len);
	return preamble.version ? 0 : fail(file, "the file is damaged: no version");
}

int savefile_read_header(struct savefile *file, struct kdict_stat *stat)
{
	struct header header;
	uint32_t flags;

	if (get_preamble(file) || get(file, &header, sizeof(header)) || get_crc(file))
		return -1;
	file->crc = 0;
	flags = le32toh(header.flags);
	if (flags & ~(SAVED_FROZEN | SAVED_EVICT | SAVED_RECLAIMABLE | SAVED_MAPPED))
		return fail(file, "the file has settings newer than this kdict; upgrade it");
	if (header.name[sizeof(header.name) - 1] || le32toh(header.mode) > 0777)
		return fail(file, "the file is damaged: bad name or mode");

	*stat = (struct kdict_stat){
		.access = {
			.set = KDICT_SET_MODE | KDICT_SET_UID | KDICT_SET_GID,
			.mode = le32toh(header.mode),
			.uid = le32toh(header.uid),
			.gid = le32toh(header.gid),
		},
		.state = flags & SAVED_FROZEN ? KDICT_STAT_FROZEN : 0,
		.settings = {
			.flags = (flags & SAVED_EVICT ? KDICT_TABLE_EVICT : 0) |
				 (flags & SAVED_RECLAIMABLE ? KDICT_TABLE_RECLAIMABLE : 0) |
				 (flags & SAVED_MAPPED ? KDICT_TABLE_MAPPED : 0),
			.scheme = le16toh(header.scheme),
			.family = le16toh(header.family),
			.capacity = le64toh(header.capacity),
			.min_buckets = le64toh(header.min_buckets),
			.max_bytes = le64toh(header.max_bytes),
		},
	};
	memcpy(stat->name, header.name, sizeof(header.name));
	return 0;
}

static int get_end(struct savefile *file, uint64_t rows)
{
	if (get_crc(file))
		return -1;
	if (rows != file->rows)
		return fail(file, "the file is damaged: wrong number of entries");
	if (getc(file->stream) != EOF)
		return fail(file, "the file is damaged: there are bytes after its end");
	return 0;
}

int savefile_read_row(struct savefile *file, struct row *row)
{
	struct row_header header;
	size_t key_len, value_len;

	if (get(file, &header, sizeof(header)))
		return -1;
	key_len = le32toh(header.key_len);
	value_len = le32toh(header.value_len);
	if (!key_len && !value_len)
		return get_end(file, le64toh(header.expires_ms));
	if (!key_len || key_len > KDICT_KEY_MAX || value_len > KDICT_VALUE_MAX)
		return fail(file, "the file is damaged: impossible length");

	if (key_len + value_len > file->size) {
		char *larger = realloc(file->buf, key_len + value_len);

		if (!larger)
			return fail(file, "out of memory");
		file->buf = larger;
		file->size = key_len + value_len;
	}
	if (get(file, file->buf, key_len + value_len))
		return -1;
	*row = (struct row){
		.key = { file->buf, key_len },
		.value = { file->buf + key_len, value_len },
		.expires_ms = le64toh(header.expires_ms),
	};
	file->rows++;
	return 1;
}

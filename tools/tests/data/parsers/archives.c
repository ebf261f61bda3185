// SPDX-License-Identifier: MIT
/* Compressed files: whole, joined, cut short and damaged. */
#define ZLIB_CONST
#include <bzlib.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>

#include "parsers.h"

#define ROWS		"host,ip\nwww,10.1.1.1\n"
#define MORE_ROWS	"mail,10.1.1.2\n"

struct archive {
	char data[1024];
	size_t len;
};

static size_t pack_gzip(struct span text, char *to, size_t room)
{
	z_stream stream = {
		.next_in = (const Bytef *)text.data, .avail_in = text.len,
		.next_out = (Bytef *)to, .avail_out = room,
	};

	deflateInit2(&stream, 9, Z_DEFLATED, 16 + MAX_WBITS, 8, Z_DEFAULT_STRATEGY);
	assert_int_equal(deflate(&stream, Z_FINISH), Z_STREAM_END);
	deflateEnd(&stream);
	return stream.total_out;
}

static size_t pack_xz(struct span text, char *to, size_t room)
{
	size_t len = 0;

	assert_int_equal(lzma_easy_buffer_encode(0, LZMA_CHECK_CRC64, NULL, (uint8_t *)text.data,
						 text.len, (uint8_t *)to, &len, room), LZMA_OK);
	return len;
}

static size_t pack_zstd(struct span text, char *to, size_t room)
{
	ZSTD_CCtx *context = ZSTD_createCCtx();
	size_t len;

	ZSTD_CCtx_setParameter(context, ZSTD_c_checksumFlag, 1);
	len = ZSTD_compress2(context, to, room, text.data, text.len);
	assert_false(ZSTD_isError(len));
	ZSTD_freeCCtx(context);
	return len;
}

static size_t pack_bzip2(struct span text, char *to, size_t room)
{
	unsigned int len = room;

	assert_int_equal(BZ2_bzBuffToBuffCompress(to, &len, (char *)text.data, text.len, 1, 0, 0),
			 BZ_OK);
	return len;
}

static const struct packer {
	const char *name;
	size_t (*pack)(struct span text, char *to, size_t room);
	size_t magic_len;
} packers[] = {
	{ "f.csv.gz", pack_gzip, 2 }, { "f.CSV.XZ", pack_xz, 6 },
	{ "f.csv.zst", pack_zstd, 4 }, { "f.csv.bz2", pack_bzip2, 10 },
};

static void append(struct archive *archive, const struct packer *packer, struct span text)
{
	archive->len += packer->pack(text, archive->data + archive->len,
				     sizeof(archive->data) - archive->len);
}

static void check_archive(const char *name, const struct archive *archive, const char *expected)
{
	check(&(struct example){
		.name = name, .file = { archive->data, archive->len }, .expected = expected,
	});
}

void archives_read_as_their_contents(void **state)
{
	static char blank[2 * TEXT_CHUNK];
	struct archive archive;

	memset(blank, ' ', sizeof(blank) - 1);
	blank[sizeof(blank) - 1] = '\n';
	for (const struct packer *p = packers; p < packers + ARRAY_SIZE(packers); p++) {
		struct archive twice = {};

		archive = (struct archive){};
		append(&archive, p, span_of(""));
		check_archive(p->name, &archive, "");
		append(&archive, p, span_of(ROWS));
		check_archive("f.csv", &archive, "www=10.1.1.1|");
		append(&archive, p, (struct span){ blank, sizeof(blank) });
		append(&archive, p, span_of(MORE_ROWS));
		check_archive(p->name, &archive, "www=10.1.1.1|mail=10.1.1.2|");

		archive.len += 4;
		check_archive(p->name, &archive, p->pack == pack_gzip || p->pack == pack_xz ?
			      "www=10.1.1.1|mail=10.1.1.2|" : "!data is");
		append(&twice, p, (struct span){ archive.data, archive.len });
		check_archive(p->name, &twice, "!compressed twice");
	}

	archive = (struct archive){ "P*M\x18\1\0\0\0x", 9 };
	append(&archive, &packers[2], span_of("a\t1\n"));
	check_archive("-", &archive, "a=1|");
	/* A frame that asks for a window of 1 GiB. */
	archive = (struct archive){ "\x28\xb5\x2f\xfd\0\xa0\1\0\0", 9 };
	check_archive("-", &archive, "!more memory*zstd -d");
}

/* A flipped bit, such as one of a date, may leave the contents as they were. */
static void check_flipped(const struct packer *packer, struct archive archive, size_t at)
{
	struct reading got;

	archive.data[at] ^= 1 << at % 8;
	got = read_rows(packer->name, (struct span){ archive.data, archive.len },
			(struct reader_options){}, emit_plain);
	if (!got.error)
		assert_string_equal(got.rows.data, "www=10.1.1.1|");
	free((void *)got.rows.data);
}

void damaged_archives_are_refused(void **state)
{
	for (const struct packer *p = packers; p < packers + ARRAY_SIZE(packers); p++) {
		struct archive whole = {}, part;

		append(&whole, p, span_of(ROWS));
		for (part = whole; part.len--;)
			check_archive(p->name, &part, "!data is truncated");
		for (size_t at = p->magic_len; at < whole.len; at++)
			check_flipped(p, whole, at);
		whole.len = stpcpy(whole.data + whole.len, MORE_ROWS) - whole.data;
		check_archive(p->name, &whole, "!data is damaged");
	}
}

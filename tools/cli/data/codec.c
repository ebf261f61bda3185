// SPDX-License-Identifier: MIT
/* zlib, liblzma, libzstd and libbz2, behind one interface. */
#define ZLIB_CONST
#include <bzlib.h>
#include <lzma.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include "codec.h"

#define GZIP_ONLY	16		/* added to zlib's window bits */
#define XZ_OVERHEAD	(1 << 20)	/* what liblzma needs beside its window */

static void account(struct codec_buffers *buffers, size_t in_left, size_t out_left)
{
	buffers->in = span_from(buffers->in, buffers->in.len - in_left);
	buffers->made = buffers->size - out_left;
}

static void *gzip_start(void)
{
	z_stream *stream = calloc(1, sizeof(*stream));

	if (stream && inflateInit2(stream, GZIP_ONLY + MAX_WBITS) == Z_OK)
		return stream;
	free(stream);
	return NULL;
}

static enum codec_status gzip_decode(void *state, struct codec_buffers *buffers)
{
	z_stream *stream = state;
	int ret;

	stream->next_in = (const Bytef *)buffers->in.data;
	stream->avail_in = buffers->in.len;
	stream->next_out = (Bytef *)buffers->out;
	stream->avail_out = buffers->size;
	ret = inflate(stream, Z_NO_FLUSH);
	account(buffers, stream->avail_in, stream->avail_out);
	if (ret == Z_OK || ret == Z_BUF_ERROR)
		return CODEC_MORE;
	return ret == Z_STREAM_END ? CODEC_END : ret == Z_MEM_ERROR ? CODEC_NO_MEMORY : CODEC_DAMAGED;
}

static void gzip_end(void *state)
{
	inflateEnd(state);
	free(state);
}

static void *xz_start(void)
{
	lzma_stream *stream = calloc(1, sizeof(*stream));

	if (stream &&
	    lzma_stream_decoder(stream, (1 << CODEC_WINDOW_BITS) + XZ_OVERHEAD, 0) == LZMA_OK)
		return stream;
	free(stream);
	return NULL;
}

static enum codec_status xz_decode(void *state, struct codec_buffers *buffers)
{
	lzma_stream *stream = state;
	lzma_ret ret;

	stream->next_in = (const uint8_t *)buffers->in.data;
	stream->avail_in = buffers->in.len;
	stream->next_out = (uint8_t *)buffers->out;
	stream->avail_out = buffers->size;
	ret = lzma_code(stream, LZMA_RUN);
	account(buffers, stream->avail_in, stream->avail_out);
	if (ret == LZMA_OK || ret == LZMA_BUF_ERROR)
		return CODEC_MORE;
	if (ret == LZMA_MEM_ERROR || ret == LZMA_MEMLIMIT_ERROR)
		return CODEC_NO_MEMORY;
	return ret == LZMA_STREAM_END ? CODEC_END : CODEC_DAMAGED;
}

static void xz_end(void *state)
{
	lzma_end(state);
	free(state);
}

static void *zstd_start(void)
{
	ZSTD_DCtx *context = ZSTD_createDCtx();

	if (context)
		ZSTD_DCtx_setParameter(context, ZSTD_d_windowLogMax, CODEC_WINDOW_BITS);
	return context;
}

static enum codec_status zstd_decode(void *state, struct codec_buffers *buffers)
{
	ZSTD_inBuffer in = { .src = buffers->in.data, .size = buffers->in.len };
	ZSTD_outBuffer out = { .dst = buffers->out, .size = buffers->size };
	size_t ret = ZSTD_decompressStream(state, &out, &in);

	account(buffers, in.size - in.pos, out.size - out.pos);
	switch (ZSTD_getErrorCode(ret)) {
	case ZSTD_error_no_error:
		return ret ? CODEC_MORE : CODEC_END;
	case ZSTD_error_memory_allocation:
	case ZSTD_error_frameParameter_windowTooLarge:
		return CODEC_NO_MEMORY;
	default:
		return CODEC_DAMAGED;
	}
}

static void zstd_end(void *state)
{
	ZSTD_freeDCtx(state);
}

static void *bzip2_start(void)
{
	bz_stream *stream = calloc(1, sizeof(*stream));

	if (stream && BZ2_bzDecompressInit(stream, 0, 0) == BZ_OK)
		return stream;
	free(stream);
	return NULL;
}

static enum codec_status bzip2_decode(void *state, struct codec_buffers *buffers)
{
	bz_stream *stream = state;
	int ret;

	stream->next_in = (char *)buffers->in.data;
	stream->avail_in = buffers->in.len;
	stream->next_out = buffers->out;
	stream->avail_out = buffers->size;
	ret = BZ2_bzDecompress(stream);
	account(buffers, stream->avail_in, stream->avail_out);
	if (ret == BZ_OK)
		return CODEC_MORE;
	return ret == BZ_STREAM_END ? CODEC_END :
	       ret == BZ_MEM_ERROR ? CODEC_NO_MEMORY : CODEC_DAMAGED;
}

static void bzip2_end(void *state)
{
	BZ2_bzDecompressEnd(state);
	free(state);
}

static const struct codec gzip = { "gzip", ".gz", true, gzip_start, gzip_decode, gzip_end };
static const struct codec xz = { "xz", ".xz", true, xz_start, xz_decode, xz_end };
static const struct codec zstd = { "zstd", ".zst", false, zstd_start, zstd_decode, zstd_end };
static const struct codec bzip2 = { "bzip2", ".bz2", false, bzip2_start, bzip2_decode, bzip2_end };

/* A '?' is any byte.  A text can start with "BZh", so bzip2's first block counts too. */
static const struct {
	struct span start;
	const struct codec *codec;
} magics[] = {
	{ SPAN("\x1f\x8b"), &gzip },
	{ SPAN("\3757zXZ\0"), &xz },
	{ SPAN("\x28\xb5\x2f\xfd"), &zstd },
	{ SPAN("?*M\x18"), &zstd },		/* a frame to skip, as pzstd starts with */
	{ SPAN("BZh?1AY&SY"), &bzip2 },
	{ SPAN("BZh?\x17rE8P\x90"), &bzip2 },	/* of an empty file */
};

static bool has_suffix(const char *name, const struct codec *codec)
{
	return !strcasecmp(strrchr(name, '.') ?: "", codec->suffix);
}

/* Returns NULL for a plain file.  @name matters only for one that ends within its magic. */
const struct codec *codec_of(struct span head, const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(magics); i++) {
		struct span magic = magics[i].start;
		size_t same = 0;

		while (same < magic.len && same < head.len &&
		       (magic.data[same] == '?' || magic.data[same] == head.data[same]))
			same++;
		if (same == magic.len || (same == head.len && has_suffix(name, magics[i].codec)))
			return magics[i].codec;
	}
	return NULL;
}

/* The name without the suffix of any compression; a browser may have undone that already. */
struct span codec_inner_name(const char *name)
{
	for (size_t i = 0; i < ARRAY_SIZE(magics); i++)
		if (has_suffix(name, magics[i].codec))
			return (struct span){ name, strrchr(name, '.') - name };
	return span_of(name);
}

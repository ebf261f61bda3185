// SPDX-License-Identifier: MIT
/* Mapped tables, through the library and bare. */
#include "support.h"

int new_mapped(const char *name, uint32_t flags, uint64_t max_bytes)
{
	return assert_ok(create(name, NULL, SETTINGS(.flags = KDICT_TABLE_MAPPED | flags,
						     .max_bytes = max_bytes)));
}

struct kdict *reader_of(int fd)
{
	struct kdict_op ops[256];
	struct kdict *reader;

	assert_ok(kdict_from_fd(&reader, assert_ok(reopen(fd, 0))));
	if (!(stats(fd).settings.flags & KDICT_TABLE_MAPPED))
		return reader;
	for (size_t i = 0; i < ARRAY_SIZE(ops); i++)
		ops[i] = OP(GET, KEY("no such key"));
	assert_ok(kdict_batch(reader, ops, ARRAY_SIZE(ops), NULL));
	return reader;
}

int mappings(void)
{
	FILE *maps = fopen("/proc/self/maps", "r");
	char line[512];
	int found = 0;

	assert_non_null(maps);
	while (fgets(line, sizeof(line), maps))
		found += !!strstr(line, "anon_inode:kdict");
	fclose(maps);
	return found;
}

struct regions regions_map(int fd, size_t span)
{
	struct regions regions = {
		mmap(NULL, span, PROT_READ, MAP_SHARED, fd, KDICT_LIVE_INDEX),
		mmap(NULL, span, PROT_READ, MAP_SHARED, fd, KDICT_LIVE_ENTRIES),
		span,
	};

	assert_ptr_not_equal(regions.index, MAP_FAILED);
	assert_ptr_not_equal(regions.entries, MAP_FAILED);
	return regions;
}

void regions_unmap(struct regions regions)
{
	assert_sys(munmap((void *)regions.index, regions.span));
	assert_sys(munmap((void *)regions.entries, regions.span));
}

bool regions_have(struct regions regions, const char *text)
{
	return memmem(regions.index, regions.span, text, strlen(text)) ||
	       memmem(regions.entries, regions.span, text, strlen(text));
}

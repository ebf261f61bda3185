// SPDX-License-Identifier: MIT
/* Scans: many records from each system call, handed out one at a time. */
#include <stdlib.h>
#include <unistd.h>

#include "op.h"

#define FIRST_SIZE (128 << 10)

struct kdict_cursor {
	const char *next, *end;		/* the records in buf not yet handed out */
	char *buf;
	uint32_t size;
	int fd;
};

int kdict_scan_open(struct kdict_cursor **cursor, struct kdict *table, unsigned int flags,
		    const void *prefix, size_t prefix_len)
{
	struct kdict_scan arg = {
		.flags = flags,
		.prefix_len = length32(prefix_len),
		.prefix = prefix_len ? (uintptr_t)prefix : 0,
	};
	struct kdict_cursor *new;
	int fd;

	fd = kdict_call(table, KDICT_IOC_SCAN, &arg);
	if (fd < 0)
		return fd;
	new = calloc(1, sizeof(*new));
	if (new)
		new->buf = malloc(FIRST_SIZE);
	if (!new || !new->buf) {
		free(new);
		close(fd);
		return -ENOMEM;
	}
	new->size = FIRST_SIZE;
	new->fd = fd;
	*cursor = new;
	return 0;
}

static inline int take(struct kdict_cursor *cursor, const struct kdict_record **record)
{
	const struct kdict_record *next = (const void *)cursor->next;

	cursor->next += KDICT_RECORD_SIZE(next->key_len, next->value_len);
	*record = next;
	return 1;
}

static noinline int refill_and_take(struct kdict_cursor *cursor, const struct kdict_record **record)
{
	for (;;) {
		struct kdict_scan_next arg = {
			.buf = (uintptr_t)cursor->buf,
			.size = cursor->size,
		};
		int ret = kdict_ioctl(cursor->fd, KDICT_IOC_SCAN_NEXT, &arg);
		char *larger;

		if (ret > 0) {
			cursor->next = cursor->buf;
			cursor->end = cursor->buf + arg.len;
			return take(cursor, record);
		}
		if (ret == -EINTR)
			continue;
		if (ret != -ERANGE)
			return ret == -EIDRM ? -ESTALE : ret;

		larger = malloc(arg.len);
		if (!larger)
			return -ENOMEM;
		free(cursor->buf);
		cursor->buf = larger;
		cursor->size = arg.len;
	}
}

int kdict_scan_next(struct kdict_cursor *cursor, const struct kdict_record **record)
{
	if (unlikely(cursor->next == cursor->end))
		return refill_and_take(cursor, record);
	return take(cursor, record);
}

void kdict_scan_close(struct kdict_cursor *cursor)
{
	if (!cursor)
		return;
	close(cursor->fd);
	free(cursor->buf);
	free(cursor);
}

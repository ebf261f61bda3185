// SPDX-License-Identifier: MIT
/* Whole tables, and their names. */
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "op.h"

/* The device is opened for each request: these are rare, and it saves a global. */
static int control(unsigned long request, const void *arg)
{
	int ret, fd = open(KDICT_DEVICE, O_RDONLY | O_CLOEXEC);

	if (fd < 0)
		return errno == ENOENT || errno == ENODEV ? -ENXIO : -errno;
	ret = kdict_ioctl(fd, request, arg);
	close(fd);
	return ret;
}

/* @to is zeroed already. */
static int set_name(char to[KDICT_NAME_SIZE], const char *name)
{
	size_t len = name ? strnlen(name, KDICT_NAME_SIZE) : 0;

	if (!len || len == KDICT_NAME_SIZE)
		return -EINVAL;
	memcpy(to, name, len);
	return 0;
}

static int open_table(struct kdict **table, const struct kdict_open *arg)
{
	/* First, so that running out of memory leaves no new table behind. */
	struct kdict *new = calloc(1, sizeof(*new));
	int fd;

	if (!new)
		return -ENOMEM;
	fd = control(KDICT_IOC_OPEN, arg);
	if (fd < 0) {
		free(new);
		return fd;
	}
	new->fd = fd;
	new->reopen_flags = arg->flags & KDICT_OPEN_WRITE;
	*table = new;
	return 0;
}

int kdict_info(struct kdict_info *info)
{
	return control(KDICT_IOC_INFO, info);
}

int kdict_open(struct kdict **table, const char *name, unsigned int flags)
{
	struct kdict_open arg = { .flags = flags };

	return set_name(arg.name, name) ?: open_table(table, &arg);
}

int kdict_create(struct kdict **table, const char *name, unsigned int flags,
		 const struct kdict_access *access, const struct kdict_settings *settings)
{
	struct kdict_open arg = { .flags = flags | KDICT_OPEN_CREATE | KDICT_OPEN_WRITE };

	if (name && set_name(arg.name, name))
		return -EINVAL;
	if (access)
		arg.access = *access;
	if (settings)
		arg.settings = *settings;
	return open_table(table, &arg);
}

int kdict_drop(const char *name)
{
	struct kdict_name arg = {};

	return set_name(arg.name, name) ?: control(KDICT_IOC_DROP, &arg);
}

int kdict_chmod(const char *name, const struct kdict_access *access)
{
	struct kdict_chmod arg = { .access = *access };

	return set_name(arg.name, name) ?: control(KDICT_IOC_CHMOD, &arg);
}

int kdict_next_table(struct kdict_stat *stat)
{
	struct kdict_stat next = {};
	int err;

	memcpy(next.name, stat->name, sizeof(next.name));
	err = control(KDICT_IOC_LIST, &next);
	if (err)
		return err == -ENOENT ? 0 : err;
	*stat = next;
	return 1;
}

int kdict_count(struct kdict *table, uint64_t *count)
{
	return kdict_call(table, KDICT_IOC_COUNT, count);
}

int kdict_stat(struct kdict *table, struct kdict_stat *stat)
{
	return kdict_call(table, KDICT_IOC_STAT, stat);
}

int kdict_metrics(struct kdict *table, struct kdict_metrics *metrics)
{
	return kdict_call(table, KDICT_IOC_METRICS, metrics);
}

int kdict_shape(struct kdict *table, struct kdict_shape *shape)
{
	return kdict_call(table, KDICT_IOC_SHAPE, shape);
}

int kdict_clear(struct kdict *table)
{
	return kdict_call(table, KDICT_IOC_CLEAR, NULL);
}

int kdict_prune(struct kdict *table, const void *prefix, size_t prefix_len)
{
	struct kdict_prune arg = { .prefix = (uintptr_t)prefix, .prefix_len = length32(prefix_len) };

	return kdict_call(table, KDICT_IOC_PRUNE, &arg);
}

int kdict_alter(struct kdict *table, const struct kdict_alter *alter)
{
	return kdict_call(table, KDICT_IOC_ALTER, alter);
}

int kdict_rehash(struct kdict *table)
{
	return kdict_call(table, KDICT_IOC_REHASH, NULL);
}

int kdict_freeze(struct kdict *table)
{
	return kdict_call(table, KDICT_IOC_FREEZE, NULL);
}

int kdict_publish(struct kdict *table, const char *name, unsigned int flags)
{
	struct kdict_name arg = { .flags = flags };

	return set_name(arg.name, name) ?: kdict_ioctl(table->fd, KDICT_IOC_PUBLISH, &arg);
}

int kdict_watch(struct kdict *table)
{
	struct kdict_reopen arg = {};
	int fd = kdict_ioctl(table->fd, KDICT_IOC_REOPEN, &arg);

	return fd == -ENOENT ? -EIDRM : fd;
}

int kdict_ack(int watch)
{
	return kdict_ioctl(watch, KDICT_IOC_ACK, NULL);
}

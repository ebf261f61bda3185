// SPDX-License-Identifier: MIT
/* A handle's life, and how it follows its table's name to a replacement. */
#include <fcntl.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "handle.h"

int kdict_from_fd(struct kdict **table, int fd)
{
	struct kdict_stat stat = {};
	struct kdict *new;
	int err;

	/*
	 * A descriptor that is stale already cannot say what it may do; its
	 * successor can, as REOPEN never grants more than the original had.
	 */
	err = kdict_ioctl(fd, KDICT_IOC_STAT, &stat);
	if (err == -EIDRM) {
		struct kdict_reopen reopen = { .flags = KDICT_OPEN_WRITE };
		int next = kdict_ioctl(fd, KDICT_IOC_REOPEN, &reopen);

		if (next == -ENOENT)
			return -EIDRM;
		if (next >= 0) {
			stat.state = KDICT_STAT_WRITABLE;
			close(next);
		}
	} else if (err) {
		return err;
	}

	new = calloc(1, sizeof(*new));
	if (!new)
		return -ENOMEM;
	new->fd = fd;
	new->reopen_flags = stat.state & KDICT_STAT_WRITABLE ? KDICT_OPEN_WRITE : 0;
	*table = new;
	return 0;
}

int kdict_fd(const struct kdict *table)
{
	return table->fd;
}

void kdict_close(struct kdict *table)
{
	if (!table)
		return;
	kdict_window_free(table);
	close(table->fd);
	free(table);
}

/*
 * A mutex held by another thread at fork() would stay locked in the child for
 * ever.  This lock names the process that holds it, so a child can tell that
 * the holder is none of its threads and take over; the handle is usable after
 * every step of what is done under the lock.
 */
bool kdict_handle_trylock(struct kdict *table)
{
	pid_t self = getpid();

	/* Pairs with the release in kdict_handle_unlock(). */
	return __atomic_exchange_n(&table->locker, self, __ATOMIC_ACQUIRE) != self;
}

void kdict_handle_unlock(struct kdict *table)
{
	__atomic_store_n(&table->locker, 0, __ATOMIC_RELEASE);
}

bool kdict_handle_is_stale(struct kdict *table)
{
	struct kdict_op peek = { .code = KDICT_OP_PEEK, .key = (uintptr_t)"0", .key_len = 1 };

	return kdict_ioctl(table->fd, KDICT_IOC_OP, &peek) == -EIDRM;
}

static int move_to(struct kdict *table, int fd)
{
	int err = table->admit ? table->admit(fd) : 0;

	/* If that table is gone too, the call fails again and comes back for the next. */
	if (err)
		return err == -EIDRM ? 0 : err;
	return dup3(fd, table->fd, O_CLOEXEC) < 0 ? -errno : 0;
}

/* Returns 0 if the call that met EIDRM is worth making again. */
int kdict_handle_follow(struct kdict *table)
{
	static const struct timespec pause = { .tv_nsec = 50000 };
	struct kdict_reopen reopen = { .flags = table->reopen_flags };
	int fd = -1, err = 0;

	while (!kdict_handle_trylock(table))
		nanosleep(&pause, NULL);

	/* If another thread has been here, its new descriptor may hold leases. */
	if (kdict_handle_is_stale(table)) {
		kdict_window_blank(table);
		fd = kdict_ioctl(table->fd, KDICT_IOC_REOPEN, &reopen);
		if (fd < 0)
			err = fd == -ENOENT ? -EIDRM : fd;
		else
			err = move_to(table, fd);
	}
	kdict_handle_unlock(table);

	/* Outside the lock, as a thread can be cancelled here. */
	if (fd >= 0)
		close(fd);
	return err;
}

int kdict_handle_retry(struct kdict *table, unsigned long request, const void *arg)
{
	int ret;

	do {
		ret = kdict_handle_follow(table);
		if (ret)
			return ret;
		ret = kdict_ioctl(table->fd, request, arg);
	} while (ret == -EIDRM);
	return ret;
}

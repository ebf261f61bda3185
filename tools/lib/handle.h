/* SPDX-License-Identifier: MIT */
/* The inside of a handle, and the way from it to the kernel. */
#ifndef LIBKDICT_HANDLE_H
#define LIBKDICT_HANDLE_H

#include <errno.h>
#include <limits.h>
#include <stdbool.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>

#include "kdict.h"

#define likely(x)	__builtin_expect(!!(x), 1)
#define unlikely(x)	__builtin_expect(!!(x), 0)
#define noinline	__attribute__((__noinline__))
#define hidden		__attribute__((__visibility__("hidden")))
#define flatten		__attribute__((__flatten__))

#define WINDOW_ORDERS	(sizeof(size_t) * CHAR_BIT)

/**
 * struct kdict - a handle
 * @fd: the table.  Following a replacement changes its file, not its number.
 * @reopen_flags: KDICT_OPEN_WRITE or zero
 * @seq: odd while @window shows the table's image; see window.c
 * @window: the largest of @windows
 * @window_size: its size
 * @unmappable: mapping this table failed: do not try on every get
 * @locker: the process whose thread is changing the fields above, or zero
 * @windows: every address range reserved so far, by log2 of its size
 */
struct kdict {
	int fd;
	unsigned int reopen_flags;
	unsigned long seq;
	void *window;
	size_t window_size;
	bool unmappable;
	pid_t locker;
	void *windows[WINDOW_ORDERS];
};

/* ioctl(), but it returns a negative errno. */
static inline int kdict_ioctl(int fd, unsigned long request, const void *arg)
{
#if defined(__x86_64__) && !defined(__ILP32__)
	long ret = SYS_ioctl;

	/* libc's wrapper is variadic, and costs as much as the rest of a get here. */
	__asm__ volatile("syscall"
			 : "+a" (ret)
			 : "D" (fd), "S" (request), "d" (arg)
			 : "rcx", "r11", "memory");
	return ret;
#else
	int ret = ioctl(fd, request, arg);

	return ret < 0 ? -errno : ret;
#endif
}

hidden bool kdict_handle_trylock(struct kdict *table);
hidden void kdict_handle_unlock(struct kdict *table);
hidden bool kdict_handle_is_stale(struct kdict *table);
hidden int kdict_handle_follow(struct kdict *table);
hidden int kdict_handle_retry(struct kdict *table, unsigned long request, const void *arg);

/* An ioctl on the table or, if that is gone, on its successor. */
static inline int kdict_call(struct kdict *table, unsigned long request, const void *arg)
{
	int ret = kdict_ioctl(table->fd, request, arg);

	return unlikely(ret == -EIDRM) ? kdict_handle_retry(table, request, arg) : ret;
}

hidden void kdict_window_show(struct kdict *table);
hidden void kdict_window_blank(struct kdict *table);
hidden void kdict_window_free(struct kdict *table);

#endif /* LIBKDICT_HANDLE_H */

/* SPDX-License-Identifier: MIT */
/* The inside of a handle, and the way from it to the kernel. */
#ifndef LIBKDICT_HANDLE_H
#define LIBKDICT_HANDLE_H

#include <errno.h>
#include <limits.h>
#include <stdbool.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <time.h>

#include "kdict.h"

#define likely(x)	__builtin_expect(!!(x), 1)
#define unlikely(x)	__builtin_expect(!!(x), 0)
#define noinline	__attribute__((__noinline__))
#define hidden		__attribute__((__visibility__("hidden")))
#define flatten		__attribute__((__flatten__))

#define WINDOW_ORDERS	(sizeof(size_t) * CHAR_BIT)

/* What the window shows: the low bits of a handle's seq. */
#define SHOWS_IMAGE	1
#define SHOWS_LIVE	3
#define SHOWS(seq)	((seq) & 3)

/**
 * struct kdict - a handle
 * @fd: the table.  Following a replacement changes its file, not its number.
 * @reopen_flags: KDICT_OPEN_WRITE or zero
 * @admit: if set, is shown each table that the handle would move to, and may refuse it
 *	with an error.  For bindings that link the library in.
 * @seq: changes whenever what @window shows does; see SHOWS() and window.c
 * @window: the largest of @windows
 * @window_size: its size
 * @gets: about how many the mapping could have answered since it was last tried
 * @clock_offset: see clock.h
 * @clock_skew: likewise
 * @unmappable: mapping its image failed: do not try on every get
 * @locker: the process whose thread is changing the fields above, or zero
 * @windows: every address range reserved so far, by log2 of its size
 */
struct kdict {
	int fd;
	unsigned int reopen_flags;
	int (*admit)(int fd);
	unsigned long seq;
	void *window;
	size_t window_size;
	size_t gets;
	int64_t clock_offset;
	int64_t clock_skew;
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
hidden void kdict_window_count_gets(struct kdict *table, size_t count);
hidden void kdict_window_show_live(struct kdict *table);
hidden void kdict_window_blank(struct kdict *table);
hidden void kdict_window_free(struct kdict *table);

/* What the window shows.  After using it, ask kdict_window_kept(). */
static inline unsigned long kdict_window_seq(struct kdict *table)
{
	/* Pairs with set_seq() in window.c. */
	return __atomic_load_n(&table->seq, __ATOMIC_ACQUIRE);
}

/* The window, of which *@size bytes can be read for as long as the handle is open. */
static inline const void *kdict_window_of(struct kdict *table, size_t *size)
{
	/* Pairs with reserve() in window.c. */
	*size = __atomic_load_n(&table->window_size, __ATOMIC_ACQUIRE);
	return __atomic_load_n(&table->window, __ATOMIC_RELAXED);
}

static inline bool kdict_window_kept(struct kdict *table, unsigned long seq)
{
	/* Pairs with set_seq() in window.c. */
	__atomic_thread_fence(__ATOMIC_ACQUIRE);
	return __atomic_load_n(&table->seq, __ATOMIC_RELAXED) == seq;
}

static inline int64_t read_ns(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return now.tv_sec * 1000000000LL + now.tv_nsec;
}

hidden size_t kdict_run_mapped(struct kdict *table, struct kdict_op *ops, size_t count);

#endif /* LIBKDICT_HANDLE_H */

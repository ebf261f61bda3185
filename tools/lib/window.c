// SPDX-License-Identifier: MIT
/*
 * Mapping frozen images, and live tables, for readers that announce
 * themselves to nobody.
 *
 * As there is no telling when the last thread has left an image, its addresses
 * stay readable until the handle is closed.  A handle reserves a window of zero
 * pages, moves each image over the start of it, and puts zero pages back when
 * the image is retired, which gives the kernel's memory back at once.  A reader
 * keeps within the window whatever it finds there, and throws its answer away
 * if table->seq has changed meanwhile.  A live table takes all of a window, one
 * region in each half.
 *
 * Windows are powers of two and are reused, so all that a handle ever reserves
 * is less than twice its largest window, and is address space only.
 */
#include <sys/mman.h>
#include <unistd.h>

#include "clock.h"

#define WINDOW_MIN_ORDER 16

/* Mapping a table, and the first faults, cost about as much as this many gets. */
#define GETS_BEFORE_MAPPING	256

/* A live table gets room to grow this many times, as moving it means faulting it in again. */
#define GROWTH	4

#define ANONYMOUS	(MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE)

/* A live table's window is far larger than its pages, so mlockall() must not fill it. */
static void *map_zeroes(void *at, size_t size, bool live)
{
	void *zeroes;

	if (!live)
		return mmap(at, size, PROT_READ, ANONYMOUS | (at ? MAP_FIXED : 0), -1, 0);
	zeroes = mmap(NULL, size, PROT_NONE, ANONYMOUS, -1, 0);
	if (zeroes == MAP_FAILED)
		return map_zeroes(at, size, false);
	if (!munlock(zeroes, size) && !mprotect(zeroes, size, PROT_READ) &&
	    (!at || mremap(zeroes, size, size, MREMAP_MAYMOVE | MREMAP_FIXED, at) != MAP_FAILED))
		return at ?: zeroes;
	munmap(zeroes, size);
	return map_zeroes(at, size, false);
}

static bool reserve(struct kdict *table, uint64_t bytes, bool live)
{
	unsigned int order = WINDOW_MIN_ORDER;
	void *window;

	if (bytes <= table->window_size)
		return true;
	if (bytes > SIZE_MAX / 2)
		return false;
	while (((size_t)1 << order) < bytes)
		order++;
	window = map_zeroes(NULL, (size_t)1 << order, live);
	if (window == MAP_FAILED)
		return false;

	table->windows[order] = window;
	__atomic_store_n(&table->window, window, __ATOMIC_RELAXED);
	/* Pairs with kdict_window_of(): who sees the new size sees the new window. */
	__atomic_store_n(&table->window_size, (size_t)1 << order, __ATOMIC_RELEASE);
	return true;
}

/* Not straight into the window: a refused MAP_FIXED may leave a hole. */
static void *map_aside(int fd, uint64_t offset, size_t size)
{
	return mmap(NULL, size, PROT_READ, MAP_SHARED, fd, offset);
}

/* If it is @wanted, put @from at @to.  Else, or if that fails, unmap it. */
static bool move_in(void *from, size_t size, void *to, bool wanted)
{
	if (wanted && mremap(from, size, size, MREMAP_MAYMOVE | MREMAP_FIXED, to) != MAP_FAILED)
		return true;
	munmap(from, size);
	return false;
}

static void set_seq(struct kdict *table, unsigned long shows)
{
	/*
	 * Pairs with a get's first load of it, and with the fence before its last:
	 * who sees the new seq sees the pages, and who sees later pages sees the seq.
	 */
	__atomic_exchange_n(&table->seq, (table->seq | SHOWS(~0UL)) + 1 + shows, __ATOMIC_SEQ_CST);
}

static void hide(struct kdict *table)
{
	unsigned long showed = SHOWS(table->seq);

	if (!showed)
		return;
	set_seq(table, 0);
	map_zeroes(table->window, table->window_size, showed == SHOWS_LIVE);
}

static bool map_image(struct kdict *table, uint64_t size)
{
	struct kdict_image *image;

	if (!reserve(table, size, false))
		return false;
	image = map_aside(table->fd, 0, size);
	return image != MAP_FAILED &&
	       move_in(image, size, table->window,
		       image->magic == KDICT_IMAGE_MAGIC && image->format == KDICT_IMAGE_FORMAT);
}

/* Maps a frozen table if it can, without waiting: gets work by ioctl meanwhile. */
void kdict_window_show(struct kdict *table)
{
	struct kdict_stat stat = {};

	/* A hint; both stores are under the lock. */
	if (__atomic_load_n(&table->unmappable, __ATOMIC_RELAXED) || !kdict_handle_trylock(table))
		return;

	/* The handle may have moved on since the caller saw a frozen table. */
	if (SHOWS(table->seq) != SHOWS_IMAGE && !kdict_ioctl(table->fd, KDICT_IOC_STAT, &stat) &&
	    (stat.state & KDICT_STAT_FROZEN)) {
		hide(table);
		if (map_image(table, stat.image_bytes))
			set_seq(table, SHOWS_IMAGE);
		else
			__atomic_store_n(&table->unmappable, true, __ATOMIC_RELAXED);
	}
	kdict_handle_unlock(table);
}

static bool map_region(int fd, uint64_t offset, size_t size, void *to)
{
	void *region = map_aside(fd, offset, size);

	return region != MAP_FAILED && move_in(region, size, to, true);
}

static void map_live(struct kdict *table, uint64_t span)
{
	size_t half;
	int fd;

	hide(table);
	span = span < KDICT_LIVE_SPAN / GROWTH ? span * GROWTH : KDICT_LIVE_SPAN;
	if (!reserve(table, 2 * span, true))
		return;
	/* A mapping keeps its file open, and must not keep the handle's leases with it. */
	fd = kdict_ioctl(table->fd, KDICT_IOC_REOPEN, &(struct kdict_reopen){});
	if (fd < 0)
		return;
	half = table->window_size / 2;
	/* If the table has just been replaced, that is a descriptor of its successor. */
	if (!kdict_handle_is_stale(table) && map_region(fd, KDICT_LIVE_INDEX, half, table->window) &&
	    map_region(fd, KDICT_LIVE_ENTRIES, half, table->window + half))
		set_seq(table, SHOWS_LIVE);
	else
		map_zeroes(table->window, table->window_size, true);
	/* Not close(), at which a thread can be cancelled with the lock held. */
	syscall(SYS_close, fd);
}

/* The same for a live table, which is mapped anew if it has outgrown its window. */
void kdict_window_show_live(struct kdict *table)
{
	struct kdict_live_info info = {};

	if (!kdict_handle_trylock(table))
		return;
	__atomic_store_n(&table->gets, 0, __ATOMIC_RELAXED);
	if (sizeof(void *) >= 8 && !kdict_ioctl(table->fd, KDICT_IOC_LIVE, &info) &&
	    info.format == KDICT_LIVE_FORMAT &&
	    (SHOWS(table->seq) != SHOWS_LIVE || info.span > table->window_size / 4)) {
		kdict_clock_set(table, info.clock_offset);
		map_live(table, info.span);
	}
	kdict_handle_unlock(table);
}

/* The kernel has run @count gets on a table that can be mapped. */
void kdict_window_count_gets(struct kdict *table, size_t count)
{
	size_t gets = __atomic_load_n(&table->gets, __ATOMIC_RELAXED) + count;

	if (SHOWS(kdict_window_seq(table)) == SHOWS_LIVE)
		return;
	if (gets < GETS_BEFORE_MAPPING)
		__atomic_store_n(&table->gets, gets, __ATOMIC_RELAXED);
	else
		kdict_window_show_live(table);
}

/* Lets go of a table that is gone.  The caller holds the handle's lock. */
void kdict_window_blank(struct kdict *table)
{
	__atomic_store_n(&table->unmappable, false, __ATOMIC_RELAXED);
	__atomic_store_n(&table->gets, 0, __ATOMIC_RELAXED);
	hide(table);
}

void kdict_window_free(struct kdict *table)
{
	for (unsigned int order = WINDOW_MIN_ORDER; order < WINDOW_ORDERS; order++)
		if (table->windows[order])
			munmap(table->windows[order], (size_t)1 << order);
}

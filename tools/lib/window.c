// SPDX-License-Identifier: MIT
/*
 * Mapping frozen images for readers that announce themselves to nobody.
 *
 * As there is no telling when the last thread has left an image, its addresses
 * stay readable until the handle is closed.  A handle reserves a window of zero
 * pages, moves each image over the start of it, and puts zero pages back when
 * the image is retired, which gives the kernel's memory back at once.  A reader
 * keeps within the window whatever it finds there, and throws its answer away
 * if table->seq has changed meanwhile.
 *
 * Windows are powers of two and are reused, so all that a handle ever reserves
 * is less than four times its largest image, and is address space only.
 */
#include <sys/mman.h>

#include "handle.h"

#define WINDOW_MIN_ORDER 16

static void *map_zeroes(void *at, size_t size)
{
	return mmap(at, size, PROT_READ,
		    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | (at ? MAP_FIXED : 0), -1, 0);
}

static bool reserve(struct kdict *table, uint64_t bytes)
{
	unsigned int order = WINDOW_MIN_ORDER;
	void *window;

	if (bytes <= table->window_size)
		return true;
	if (bytes > SIZE_MAX / 2)
		return false;
	while (((size_t)1 << order) < bytes)
		order++;
	window = map_zeroes(NULL, (size_t)1 << order);
	if (window == MAP_FAILED)
		return false;

	table->windows[order] = window;
	__atomic_store_n(&table->window, window, __ATOMIC_RELAXED);
	/* Pairs with kdict_get(): who sees the new size sees the new window. */
	__atomic_store_n(&table->window_size, (size_t)1 << order, __ATOMIC_RELEASE);
	return true;
}

static bool map_image(struct kdict *table)
{
	struct kdict_stat stat = {};
	struct kdict_image *image;

	if (kdict_ioctl(table->fd, KDICT_IOC_STAT, &stat) || !reserve(table, stat.image_bytes))
		return false;

	/* Not straight into the window: a refused MAP_FIXED may leave a hole. */
	image = mmap(NULL, stat.image_bytes, PROT_READ, MAP_SHARED, table->fd, 0);
	if (image == MAP_FAILED)
		return false;
	if (image->magic == KDICT_IMAGE_MAGIC && image->format == KDICT_IMAGE_FORMAT &&
	    mremap(image, stat.image_bytes, stat.image_bytes, MREMAP_MAYMOVE | MREMAP_FIXED,
		   table->window) != MAP_FAILED)
		return true;
	munmap(image, stat.image_bytes);
	return false;
}

static bool is_frozen(struct kdict *table)
{
	struct kdict_stat stat = {};

	return !kdict_ioctl(table->fd, KDICT_IOC_STAT, &stat) && (stat.state & KDICT_STAT_FROZEN);
}

/* Maps the table if it can, without waiting: gets work by ioctl meanwhile. */
void kdict_window_show(struct kdict *table)
{
	/* A hint; both stores are under the lock. */
	if (__atomic_load_n(&table->unmappable, __ATOMIC_RELAXED) || !kdict_handle_trylock(table))
		return;

	/* The handle may have moved on since the caller saw a frozen table. */
	if (!(table->seq & 1) && is_frozen(table)) {
		/* The release pairs with the first load in kdict_get(). */
		if (map_image(table))
			__atomic_store_n(&table->seq, table->seq + 1, __ATOMIC_RELEASE);
		else
			__atomic_store_n(&table->unmappable, true, __ATOMIC_RELAXED);
	}
	kdict_handle_unlock(table);
}

/* Lets go of a retired image.  The caller holds the handle's lock. */
void kdict_window_blank(struct kdict *table)
{
	__atomic_store_n(&table->unmappable, false, __ATOMIC_RELAXED);
	if (!(table->seq & 1))
		return;

	/* Pairs with the fence in kdict_get(): who sees new pages sees the new seq. */
	__atomic_add_fetch(&table->seq, 1, __ATOMIC_SEQ_CST);
	map_zeroes(table->window, table->window_size);
}

void kdict_window_free(struct kdict *table)
{
	for (unsigned int order = WINDOW_MIN_ORDER; order < WINDOW_ORDERS; order++)
		if (table->windows[order])
			munmap(table->windows[order], (size_t)1 << order);
}

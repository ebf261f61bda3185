// SPDX-License-Identifier: MIT
/* The floor: an ioctl that reaches a device and is refused there. */
#include <errno.h>
#include <fcntl.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "store.h"

static void null_create(struct store *store)
{
	store->fd = open("/dev/null", O_RDONLY | O_CLOEXEC);
	if (store->fd < 0)
		die("cannot open /dev/null: %m");
}

static void null_destroy(struct store *store)
{
	close(store->fd);
}

static void null_get(struct store *store, struct op *ops, size_t count)
{
	for (struct op *op = ops, *end = ops + count; op < end; op++)
		if (!ioctl(store->fd, _IO(0, 0), 0) || errno != ENOTTY)
			die("an empty ioctl was not refused as expected");
}

const struct peer peer_ioctl = {
	.name = "ioctl",
	.holds_nothing = true,
	.create = null_create,
	.destroy = null_destroy,
	.get = null_get,
};

// SPDX-License-Identifier: MIT
/* Usage: client32 TABLE.  A 32-bit user of every kind of descriptor, for test-loading. */
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>

#include <linux/kdict.h>

_Static_assert(sizeof(void *) == 4, "must be built with -m32");

#define check(cond) ((cond) ? (void)0 : err(1, "line %d: %s", __LINE__, #cond))
#define ADDR(p) ((uintptr_t)(p))

static void use_keys(int table)
{
	char buf[8];
	struct kdict_op ops[] = {
		{ .code = KDICT_OP_PUT, .flags = KDICT_F_OLD, .key = ADDR("from"), .key_len = 4,
		  .value = ADDR("32"), .value_len = 2, .buf = ADDR(buf), .buf_size = sizeof(buf) },
		{ .code = KDICT_OP_INCR, .key = ADDR("n"), .key_len = 1, .delta = 1LL << 40 },
	};
	struct kdict_batch batch = { .ops = ADDR(ops), .count = 2, .op_size = sizeof(ops[0]) };
	struct kdict_op peek = { .code = KDICT_OP_PEEK, .key = ADDR("n"), .key_len = 1 };

	check(ioctl(table, KDICT_IOC_BATCH, &batch) == 2);
	check(ops[0].result.len == 2 && !memcmp(buf, "64", 2));
	check(ops[1].result.counter == 1LL << 40);
	check(ioctl(table, KDICT_IOC_OP, &peek) == 0);
	check(peek.result.version == ops[1].result.version);

	/* The upper half of an address is not ignored. */
	peek.key |= 1ULL << 32;
	check(ioctl(table, KDICT_IOC_OP, &peek) < 0 && errno == EFAULT);
}

static void use_whole_table(int table)
{
	uint64_t buf[32];
	struct kdict_scan_next next = { .buf = ADDR(buf), .size = sizeof(buf) };
	struct kdict_scan scan = { .flags = KDICT_SCAN_KEYS, .prefix = ADDR("f"), .prefix_len = 1 };
	const struct kdict_record *record = (void *)buf;
	const struct kdict_image *image;
	struct kdict_shape shape;
	struct kdict_stat stat;

	check(ioctl(ioctl(table, KDICT_IOC_SCAN, &scan), KDICT_IOC_SCAN_NEXT, &next) == 1);
	check(record->key_len == 4 && !memcmp(record->data, "from", 4));
	check(ioctl(table, KDICT_IOC_SHAPE, &shape) == 0 && shape.entries == 2);
	check(ioctl(table, KDICT_IOC_FREEZE, 0) == 0);
	check(ioctl(table, KDICT_IOC_STAT, &stat) == 0 && stat.entries == 2);
	image = mmap(NULL, stat.image_bytes, PROT_READ, MAP_SHARED, table, 0);
	check(image != MAP_FAILED);
	check(image->size == stat.image_bytes && image->entries == 2);
}

int main(int argc, char **argv)
{
	struct kdict_open arg = { .flags = KDICT_OPEN_WRITE };
	int control = open("/dev/kdict", O_RDONLY), table;
	struct kdict_info info;

	check(argc == 2);
	check(ioctl(control, KDICT_IOC_INFO, &info) == 0 && info.key_max == KDICT_KEY_MAX);
	snprintf(arg.name, sizeof(arg.name), "%s", argv[1]);
	table = ioctl(control, KDICT_IOC_OPEN, &arg);
	check(table >= 0);
	use_keys(table);
	use_whole_table(table);
	return 0;
}

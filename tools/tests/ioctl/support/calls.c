// SPDX-License-Identifier: MIT
/* One function for each ioctl. */
#include <sys/ioctl.h>

#include "support.h"

__thread struct kdict_result last;
atomic_ullong *operations;
static int control_fd = -1;

int call(int fd, unsigned long request, const void *arg)
{
	int ret = or_errno(ioctl(fd, request, arg));

	if (operations)
		*operations += request == KDICT_IOC_BATCH && ret > 0 ? ret : 1;
	return ret;
}

int control(void)
{
	if (control_fd < 0)
		control_fd = assert_sys(open("/dev/kdict", O_RDONLY | O_CLOEXEC));
	return control_fd;
}

void control_close(void)
{
	if (control_fd >= 0)
		close(control_fd);
	control_fd = -1;
}

/* A user who may not open the device goes on with the inherited descriptor. */
void control_reopen(void)
{
	int fd = open("/dev/kdict", O_RDONLY | O_CLOEXEC);

	if (fd >= 0) {
		control_close();
		control_fd = fd;
	}
}

struct kdict_info info(void)
{
	struct kdict_info out;

	assert_ret(call(control(), KDICT_IOC_INFO, &out), 0);
	return out;
}

/* A name that is too long fills the field, with no NUL. */
static void set_name(char *field, const char *name)
{
	memcpy(field, name, strnlen(name, KDICT_NAME_SIZE));
}

int create(const char *name, const struct kdict_access *access,
	   const struct kdict_settings *settings)
{
	struct kdict_open arg = { .flags = KDICT_OPEN_CREATE | KDICT_OPEN_WRITE };

	set_name(arg.name, name);
	if (*name)
		arg.flags |= KDICT_OPEN_EXCL;
	if (access)
		arg.access = *access;
	if (settings)
		arg.settings = *settings;
	return call(control(), KDICT_IOC_OPEN, &arg);
}

int new_table(const char *name)
{
	return assert_ok(create(name, NULL, NULL));
}

int new_limited(uint32_t flags, uint64_t max_bytes)
{
	return assert_ok(create("", NULL, SETTINGS(.flags = flags, .max_bytes = max_bytes)));
}

int open_table(const char *name, uint32_t flags)
{
	struct kdict_open arg = { .flags = flags };

	set_name(arg.name, name);
	return call(control(), KDICT_IOC_OPEN, &arg);
}

int reopen(int fd, uint32_t flags)
{
	return call(fd, KDICT_IOC_REOPEN, &(struct kdict_reopen){ .flags = flags });
}

int drop(const char *name)
{
	struct kdict_name arg = {};

	set_name(arg.name, name);
	return call(control(), KDICT_IOC_DROP, &arg);
}

void drop_all(void)
{
	for (;;) {
		struct kdict_stat first = {};
		int ret = call(control(), KDICT_IOC_LIST, &first);

		if (ret == -ENOENT)
			return;
		assert_ret(ret, 0);
		assert_ret(drop(first.name), 0);
	}
}

int publish(int fd, const char *name, uint32_t flags)
{
	struct kdict_name arg = { .flags = flags };

	set_name(arg.name, name);
	return call(fd, KDICT_IOC_PUBLISH, &arg);
}

int change_access(const char *name, const struct kdict_access *access)
{
	struct kdict_chmod arg = { .access = *access };

	set_name(arg.name, name);
	return call(control(), KDICT_IOC_CHMOD, &arg);
}

int freeze(int fd)
{
	return call(fd, KDICT_IOC_FREEZE, NULL);
}

int alter(int fd, uint32_t set, uint32_t flags, uint64_t max_bytes)
{
	return call(fd, KDICT_IOC_ALTER, &(struct kdict_alter){ set, flags, max_bytes });
}

int set_limit(int fd, uint64_t max_bytes)
{
	return alter(fd, KDICT_ALTER_MAX_BYTES, 0, max_bytes);
}

int prune(int fd, const char *prefix)
{
	return call(fd, KDICT_IOC_PRUNE, &(struct kdict_prune){ 0, strlen(prefix), ADDR(prefix) });
}

struct kdict_metrics metrics(int fd)
{
	struct kdict_metrics m;

	assert_ret(call(fd, KDICT_IOC_METRICS, &m), 0);
	return m;
}

uint64_t count(int fd)
{
	uint64_t out;

	assert_ret(call(fd, KDICT_IOC_COUNT, &out), 0);
	return out;
}

struct kdict_stat stats(int fd)
{
	struct kdict_stat out;

	assert_ret(call(fd, KDICT_IOC_STAT, &out), 0);
	return out;
}

struct kdict_shape shape(int fd)
{
	struct kdict_shape out;

	assert_ret(call(fd, KDICT_IOC_SHAPE, &out), 0);
	return out;
}

int run_op(int fd, struct kdict_op *op)
{
	int ret = call(fd, KDICT_IOC_OP, op);

	last = op->result;
	return ret;
}

int run_batch(int fd, struct kdict_op *ops, uint32_t nr)
{
	struct kdict_batch arg = { .ops = ADDR(ops), .count = nr, .op_size = sizeof(*ops) };

	return call(fd, KDICT_IOC_BATCH, &arg);
}

int put(int fd, const char *key, const char *value)
{
	return DO(fd, PUT, KEY(key), VALUE(value));
}

int peek(int fd, const char *key)
{
	return DO(fd, PEEK, KEY(key));
}

int lease(int fd, const char *key, const char *value)
{
	return DO(fd, PUT, KEY(key), VALUE(value), .flags = KDICT_F_LEASE | KDICT_F_IF_ABSENT);
}

const char *get(int fd, const char *key)
{
	static __thread char buf[256];
	int ret = DO(fd, GET, KEY(key), .buf = ADDR(buf), .buf_size = sizeof(buf) - 1);

	if (ret)
		return strerrorname_np(-ret);
	buf[last.len] = '\0';
	return buf;
}

// SPDX-License-Identifier: MIT
/* Creating, opening, listing, dropping and publishing tables; descriptors. */
#include <sys/socket.h>

#include "support.h"

static void named_table_outlives_its_creator(void)
{
	assert_ret(open_table("t", 0), -ENOENT);
	in_child()
		assert_ret(put(new_table("t"), "k", "v"), 0);
	assert_string_equal(get(open_table("t", 0), "k"), "v");
	assert_string_equal(get(open_table("t", KDICT_OPEN_CREATE), "k"), "v");
	assert_ret(create("t", NULL, NULL), -EEXIST);
	assert_ret(drop("t"), 0);
	assert_ret(drop("t"), -ENOENT);
	assert_ret(open_table("t", 0), -ENOENT);
}

static void anonymous_table_goes_with_its_last_descriptor(void)
{
	int t = new_table(""), copy = assert_ok(reopen(t, RW));

	fill(t, 0, 100);
	assert_string_equal(stats(t).name, "");
	assert_ret(call(control(), KDICT_IOC_LIST, &(struct kdict_stat){}), -ENOENT);
	close(t);
	assert_filled(copy, 0, 100);
	assert_true(info().module_bytes > 0);
	close(copy);
	eventually(info().module_bytes == 0);
}

static void valid_and_invalid_names(void)
{
	static const char *const bad[] = {
		"-a", ".a", "a/b", "a b", "a\n", "\xc3\xa9", "a@", "@x", "@-1", "@00", "@1x",
		"@4294967295", "@4294967296",
	};
	struct kdict_open arg = { .name = "a\0b", .flags = KDICT_OPEN_CREATE };
	char longest[KDICT_NAME_SIZE + 1] = "";

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		assert_ret(create(bad[i], NULL, NULL), -EINVAL);
		assert_ret(drop(bad[i]), -EINVAL);
		assert_ret(publish(new_table(""), bad[i], 0), -EINVAL);
		assert_ret(change_access(bad[i], MODE(0600)), -EINVAL);
	}
	assert_ret(call(control(), KDICT_IOC_OPEN, &arg), -EINVAL);
	assert_ret(open_table("", 0), -EINVAL);
	assert_ret(drop(""), -EINVAL);
	assert_ret(publish(new_table(""), "", 0), -EINVAL);

	new_table("_Az09-.:+");
	memset(longest, 'n', KDICT_NAME_SIZE - 1);
	assert_string_equal(stats(new_table(longest)).name, longest);
	longest[KDICT_NAME_SIZE - 1] = 'n';
	assert_ret(create(longest, NULL, NULL), -EINVAL);
}

static void list_is_sorted(void)
{
	static const char *const sorted[] = { "0", "B", "a", "aa", "b" };
	struct kdict_stat entry = {};

	for (int i = 0; i < 5; i++)
		fill(new_table(sorted[i * 3 % 5]), 0, i * 3 % 5);
	for (int i = 0; i < 5; i++) {
		assert_ret(call(control(), KDICT_IOC_LIST, &entry), 0);
		assert_string_equal(entry.name, sorted[i]);
		assert_ret(entry.entries, i);
	}
	assert_ret(call(control(), KDICT_IOC_LIST, &entry), -ENOENT);
	entry = (struct kdict_stat){ .name = "ab" };
	assert_ret(call(control(), KDICT_IOC_LIST, &entry), 0);
	assert_string_equal(entry.name, "b");
}

static void assert_gone(int t)
{
	static const unsigned long plain[] = {
		KDICT_IOC_CLEAR, KDICT_IOC_REHASH, KDICT_IOC_FREEZE,
	};
	struct kdict_shape out;

	for (int code = KDICT_OP_GET; code <= KDICT_OP_WAIT; code++)
		assert_ret(run_op(t, &(struct kdict_op){ .code = code, KEY("k") }), -EIDRM);
	for (size_t i = 0; i < ARRAY_SIZE(plain); i++)
		assert_ret(call(t, plain[i], NULL), -EIDRM);
	assert_ret(call(t, KDICT_IOC_COUNT, &out), -EIDRM);
	assert_ret(call(t, KDICT_IOC_STAT, &out), -EIDRM);
	assert_ret(call(t, KDICT_IOC_SHAPE, &out), -EIDRM);
	assert_ret(scan_open(t, SCAN_ALL, NULL), -EIDRM);
}

static void dropped_table(void)
{
	int t = new_table("t");

	assert_ret(put(t, "k", "v"), 0);
	assert_ret(drop("t"), 0);
	assert_gone(t);
	assert_true(publish(t, "again", 0) < 0);
	assert_ret(reopen(t, 0), -ENOENT);
	assert_ret(put(new_table("t"), "k", "new"), 0);
	assert_gone(t);
	assert_string_equal(get(reopen(t, 0), "k"), "new");
}

static void publish_replaces(void)
{
	int old = new_table("t"), next = create("", MODE(0640), SETTINGS(.max_bytes = MIB));

	assert_ret(put(old, "k", "old"), 0);
	assert_ret(put(next, "k", "new"), 0);
	assert_ret(publish(next, "t", KDICT_PUBLISH_EXCL), -EEXIST);
	assert_ret(publish(reopen(next, 0), "t", 0), -EBADF);
	assert_string_equal(get(old, "k"), "old");

	assert_ret(publish(next, "t", 0), 0);
	assert_gone(old);
	old = assert_ok(reopen(old, RW));
	assert_string_equal(get(old, "k"), "new");
	assert_string_equal(stats(next).name, "t");
	assert_ret(stats(old).access.mode, 0640);
	assert_ret(stats(old).settings.max_bytes, MIB);
	assert_ret(publish(next, "second", 0), -EINVAL);
	assert_ret(publish(new_table(""), "second", KDICT_PUBLISH_EXCL), 0);
}

static void name_is_never_missing_during_publishing(void)
{
	atomic_uint *published = shared(sizeof(*published));
	pid_t pid;

	fill(new_table("t"), 0, 2);
	pid = spawn();
	while (!pid) {
		int next = new_table("");

		fill(next, 0, 2);
		assert_ret(publish(next, "t", 0), 0);
		close(next);
		++*published;
	}
	while (*published < scaled(400)) {
		int t = assert_ok(open_table("t", 0)), ret = peek(t, "1");

		assert_true(ret == 0 || ret == -EIDRM);
		close(t);
	}
	kill_and_reap(pid);
}

static void read_only_descriptor(void)
{
	int t = new_table("t"), reader = open_table("t", 0);

	assert_ret(put(t, "k", "1"), 0);
	assert_ret(put(reader, "k", "2"), -EBADF);
	assert_ret(DO(reader, REMOVE, KEY("k")), -EBADF);
	assert_ret(DO(reader, INCR, KEY("k"), .delta = 1), -EBADF);
	assert_ret(DO(reader, EXPIRE, KEY("k"), .ttl_ms = 1), -EBADF);
	assert_ret(call(reader, KDICT_IOC_CLEAR, NULL), -EBADF);
	assert_ret(call(reader, KDICT_IOC_REHASH, NULL), -EBADF);
	assert_ret(freeze(reader), -EBADF);
	assert_ret(reopen(reader, RW), -EBADF);
	assert_ret(stats(reader).state & KDICT_STAT_WRITABLE, 0);
	assert_ret(stats(t).state & KDICT_STAT_WRITABLE, KDICT_STAT_WRITABLE);
	assert_ret(DO(reader, WAIT, KEY("k")), 0);
	assert_ret(scan_table(reader, NULL, NULL), 1);
	assert_string_equal(get(reader, "k"), "1");
}

static void descriptor_cannot_be_upgraded_through_proc(void)
{
	char path[64];

	snprintf(path, sizeof(path), "/proc/self/fd/%d", reopen(new_table(""), 0));
	assert_true(open(path, O_RDWR) < 0);
}

static void descriptors_close_on_exec(void)
{
	int t = new_table("");

	assert_ret(fcntl(t, F_GETFD), FD_CLOEXEC);
	assert_ret(fcntl(reopen(t, 0), F_GETFD), FD_CLOEXEC);
	assert_ret(fcntl(scan_open(t, SCAN_ALL, NULL), F_GETFD), FD_CLOEXEC);
}

static void descriptor_crosses_a_socket_to_another_user(void)
{
	union {
		struct cmsghdr header;
		char space[CMSG_SPACE(sizeof(int))];
	} rights = { .header = { CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS } };
	struct msghdr message = { .msg_control = &rights, .msg_controllen = sizeof(rights) };
	int pair[2], t;

	assert_sys(socketpair(AF_UNIX, SOCK_DGRAM, 0, pair));
	as_user(ALICE) {
		t = new_table("t");
		memcpy(CMSG_DATA(&rights.header), &t, sizeof(t));
		assert_sys(sendmsg(pair[0], &message, 0));
	}
	as_user(CAROL) {
		assert_sys(recvmsg(pair[1], &message, 0));
		memcpy(&t, CMSG_DATA(&rights.header), sizeof(t));
		assert_ret(put(t, "from", "carol"), 0);
	}
	assert_string_equal(get(open_table("t", 0), "from"), "carol");
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(named_table_outlives_its_creator),
		TEST(anonymous_table_goes_with_its_last_descriptor),
		TEST(valid_and_invalid_names),
		TEST(list_is_sorted),
		TEST(dropped_table),
		TEST(publish_replaces),
		TEST(name_is_never_missing_during_publishing),
		TEST(read_only_descriptor),
		TEST(descriptor_cannot_be_upgraded_through_proc),
		TEST(descriptors_close_on_exec),
		TEST(descriptor_crosses_a_socket_to_another_user),
	};

	return cmocka_run_group_tests_name("names", tests, NULL, NULL);
}

// SPDX-License-Identifier: MIT
/* Network and user namespaces. */
#include "support.h"

#define SUBORDINATE 100000

static int this_network(void)
{
	return assert_sys(open("/proc/self/ns/net", O_RDONLY));
}

static void names_are_per_network_namespace(void)
{
	int host = this_network(), outer = new_table("t"), inner;

	assert_ret(put(outer, "k", "outer"), 0);
	assert_sys(unshare(CLONE_NEWNET));
	assert_ret(open_table("t", 0), -ENOENT);
	assert_ret(drop("t"), -ENOENT);
	assert_ret(call(control(), KDICT_IOC_LIST, &(struct kdict_stat){}), -ENOENT);
	assert_ret(put(new_table("t"), "k", "inner"), 0);
	assert_string_equal(get(outer, "k"), "outer");

	inner = this_network();
	assert_sys(setns(host, CLONE_NEWNET));
	assert_string_equal(get(open_table("t", 0), "k"), "outer");
	assert_sys(setns(inner, CLONE_NEWNET));
	assert_string_equal(get(open_table("t", 0), "k"), "inner");
}

static void containers_of_one_pod_share(void)
{
	assert_ret(put(new_table("t"), "k", "v"), 0);
	assert_sys(unshare(CLONE_NEWNS | CLONE_NEWIPC | CLONE_NEWUTS | CLONE_NEWPID));
	in_child()
		assert_string_equal(get(open_table("t", 0), "k"), "v");
}

static void tables_end_with_their_namespace(void)
{
	int host = this_network(), t;

	assert_sys(unshare(CLONE_NEWNET));
	t = new_table("t");
	fill(t, 0, 1000);
	close(t);
	assert_true(info().module_bytes > 0);
	assert_sys(setns(host, CLONE_NEWNET));
	eventually(info().module_bytes == 0);
}

static void descriptors_outlive_the_namespace_but_entries_do_not(void)
{
	int host = this_network(), tables[30];
	static char value[100000];
	char name[KEY_SIZE];

	assert_sys(unshare(CLONE_NEWNET));
	for (size_t i = 0; i < ARRAY_SIZE(tables); i++) {
		decimal(name, i);
		tables[i] = new_table(name);
		assert_ret(DO(tables[i], PUT, KEY("k"), .value = ADDR(value),
			      .value_len = sizeof(value)), 0);
	}
	assert_sys(setns(host, CLONE_NEWNET));
	for (size_t i = 0; i < ARRAY_SIZE(tables); i++) {
		struct pollfd hang_up = { .fd = tables[i] };

		assert_ret(poll(&hang_up, 1, PATIENCE * 1000), 1);
		assert_ret(hang_up.revents, POLLHUP);
		assert_ret(peek(tables[i], "k"), -EIDRM);
	}
	eventually(info().module_bytes < ARRAY_SIZE(tables) * sizeof(value) / 2);
}

static void reopen_does_not_follow_a_name_into_another_namespace(void)
{
	int old = new_table("t");

	assert_ret(drop("t"), 0);
	in_child() {
		assert_sys(unshare(CLONE_NEWNET));
		new_table("t");
		assert_ret(reopen(old, 0), -ENOENT);
	}
}

static void namespace_root_has_no_power_outside(void)
{
	as_user(BOB)
		new_table("bobs");
	become(ALICE);
	assert_ok(create("locked", MODE(0), NULL));
	enter_user_namespace();
	assert_ret(open_table("bobs", 0), -EACCES);
	assert_ret(open_table("locked", 0), -EACCES);
	assert_ret(drop("bobs"), -EPERM);
	assert_ret(change_access("bobs", MODE(0666)), -EPERM);
	assert_ret(publish(new_table(""), "bobs", 0), -EPERM);
	assert_ret(create("t", ACCESS(.set = KDICT_SET_UID, .uid = BOB), NULL), -EINVAL);
	assert_sys(unshare(CLONE_NEWNET));
	assert_ret(create("", NULL, SETTINGS(.family = KDICT_FAMILY_SUM)), -EPERM);
}

static void namespace_root_rules_its_own_network(void)
{
	become(ALICE);
	enter_user_namespace();
	assert_sys(unshare(CLONE_NEWNET));
	assert_ok(create("locked", MODE(0), NULL));
	assert_ret(stats(open_table("locked", RW)).access.uid, 0);
}

static void namespace_root_is_not_the_hosts_default_user(void)
{
	as_user(ALICE) {
		enter_user_namespace();
		assert_ret(put(new_table("@"), "k", "v"), 0);
	}
	assert_ret(open_table("@", 0), -ENOENT);
	assert_string_equal(get(open_table("@1000", 0), "k"), "v");
}

/*
 * Forks a child that is root of a user namespace made by @creator, with ten
 * ids and a network namespace.  It is returned stopped.
 */
static pid_t spawn_container(uid_t creator)
{
	static const char *const maps[] = { "uid_map", "gid_map" };
	pid_t pid = spawn_as(creator);
	char path[64];

	if (!pid) {
		assert_sys(unshare(CLONE_NEWUSER | CLONE_NEWNET));
		raise(SIGSTOP);
		become(0);
		return 0;
	}
	assert_sys(waitpid(pid, NULL, WUNTRACED));
	for (int i = 0; i < 2; i++) {
		snprintf(path, sizeof(path), "/proc/%d/%s", pid, maps[i]);
		assert_ok(write_file(path, "0 %d 10", SUBORDINATE));
	}
	return pid;
}

static void run_container(pid_t pid)
{
	assert_sys(kill(pid, SIGCONT));
	reap(pid);
}

static void capabilities_cover_only_mapped_owners(void)
{
	pid_t pid = spawn_container(ALICE);
	char path[64];

	if (!pid) {
		assert_ret(open_table("hosts", 0), -EACCES);
		assert_ret(drop("hosts"), -EPERM);
		as_user(1)
			new_table("mapped");
		assert_ret(stats(open_table("mapped", RW)).access.uid, 1);
		assert_ret(drop("mapped"), 0);
		_exit(0);
	}
	snprintf(path, sizeof(path), "/proc/%d/ns/net", pid);
	assert_sys(setns(open(path, O_RDONLY), CLONE_NEWNET));
	new_table("hosts");
	run_container(pid);
}

static void ids_of_a_namespace_share_one_quota(void)
{
	static const uid_t creators[] = { ALICE, 0 };

	set_parameter("user_max_tables", 1);
	for (size_t i = 0; i < ARRAY_SIZE(creators); i++) {
		pid_t pid = spawn_container(creators[i]);

		if (!pid) {
			new_table("first");
			assert_ret(create("more", NULL, NULL), -EMLINK);
			as_user(1)
				assert_ret(create("second", NULL, NULL), -EMLINK);
			_exit(0);
		}
		run_container(pid);
	}
}

static void nested_namespaces_give_no_new_quota(void)
{
	set_parameter("user_max_tables", 1);
	become(ALICE);
	new_table("");
	for (int depth = 0; depth < 3; depth++) {
		enter_user_namespace();
		assert_sys(unshare(CLONE_NEWNET));
		assert_ret(create("t", NULL, NULL), -EMLINK);
	}
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(names_are_per_network_namespace),
		TEST(containers_of_one_pod_share),
		TEST(tables_end_with_their_namespace),
		TEST(descriptors_outlive_the_namespace_but_entries_do_not),
		TEST(reopen_does_not_follow_a_name_into_another_namespace),
		TEST(namespace_root_has_no_power_outside),
		TEST(namespace_root_rules_its_own_network),
		TEST(namespace_root_is_not_the_hosts_default_user),
		TEST(capabilities_cover_only_mapped_owners),
		TEST(ids_of_a_namespace_share_one_quota),
		TEST(nested_namespaces_give_no_new_quota),
	};

	return cmocka_run_group_tests_name("namespaces", tests, NULL, NULL);
}

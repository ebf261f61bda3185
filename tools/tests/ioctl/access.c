// SPDX-License-Identifier: MIT
/* Owners, groups, modes and capabilities. */
#include <linux/capability.h>

#include "support.h"

#define GROUP(id)	ACCESS(.set = KDICT_SET_GID, .gid = (id))
#define OWNER(id)	ACCESS(.set = KDICT_SET_UID, .uid = (id))

static void device_is_for_the_group(void)
{
	as_user(ALICE)
		assert_sys(open("/dev/kdict", O_RDONLY));
	as_user(CAROL)
		assert_ret(or_errno(open("/dev/kdict", O_RDONLY)), -EACCES);
}

static void private_by_default(void)
{
	as_user(ALICE) {
		struct kdict_access access = stats(new_table("t")).access;

		assert_ret(access.set, KDICT_SET_MODE | KDICT_SET_UID | KDICT_SET_GID);
		assert_ret(access.mode, 0600);
		assert_ret(access.uid, ALICE);
		assert_ret(access.gid, ALICE);
	}
	as_user(BOB) {
		assert_ret(open_table("t", 0), -EACCES);
		assert_ret(open_table("t", KDICT_OPEN_CREATE), -EACCES);
	}
	assert_ok(open_table("t", RW));
}

/* Alice is the owner, Bob is in the group, and Carol is neither. */
static void each_class_gets_its_own_bits(void)
{
	static const uint32_t modes[] = { 0, 0640, 0264, 0426, 0777, 0111, 0066, 0606 };

	assert_ok(create("t", ACCESS(KDICT_SET_UID | KDICT_SET_GID, 0, ALICE, STAFF), NULL));
	for (size_t i = 0; i < ARRAY_SIZE(modes); i++) {
		assert_ret(change_access("t", MODE(modes[i])), 0);
		for (int class = 0; class < 3; class++) {
			uint32_t bits = modes[i] >> (6 - 3 * class) & 6;

			as_user(ALICE + class) {
				int reader = open_table("t", 0), writer = open_table("t", RW);

				assert_ret(reader < 0 ? reader : 0, bits & 4 ? 0 : -EACCES);
				assert_ret(writer < 0 ? writer : 0, bits == 6 ? 0 : -EACCES);
			}
		}
	}
}

static void checked_only_at_open(void)
{
	int t;

	become(ALICE);
	t = new_table("t");
	assert_ret(change_access("t", MODE(0)), 0);
	assert_ret(open_table("t", 0), -EACCES);
	assert_ret(put(t, "k", "v"), 0);
}

static void only_the_owner_administers(void)
{
	int anonymous = assert_ok(create("", MODE(0666), NULL));

	as_user(ALICE)
		assert_ok(create("t", MODE(0666), NULL));
	as_user(BOB) {
		int t = open_table("t", RW);

		assert_ret(drop("t"), -EPERM);
		assert_ret(change_access("t", MODE(0600)), -EPERM);
		assert_ret(change_access("t", GROUP(BOB)), -EPERM);
		assert_ret(publish(new_table(""), "t", 0), -EPERM);
		assert_ret(publish(anonymous, "other", 0), -EPERM);
		assert_ret(freeze(t), -EPERM);
		assert_ret(put(t, "k", "v"), 0);
	}
	as_user(ALICE) {
		assert_ret(freeze(open_table("t", RW)), 0);
		assert_ret(publish(new_table(""), "t", 0), 0);
		assert_ret(drop("t"), 0);
	}
}

static void choosing_a_group_or_an_owner(void)
{
	int t;

	become(ALICE);
	assert_ret(create("t", OWNER(BOB), NULL), -EPERM);
	assert_ret(create("t", GROUP(CAROL), NULL), -EPERM);
	t = assert_ok(create("t", OWNER(ALICE), NULL));
	assert_ret(change_access("t", GROUP(STAFF)), 0);
	assert_ret(change_access("t", ACCESS(KDICT_SET_MODE | KDICT_SET_GID, 0666, 0, CAROL)),
		   -EPERM);
	assert_ret(change_access("t", OWNER(ALICE)), -EINVAL);
	assert_ret(change_access("missing", MODE(0600)), -ENOENT);
	assert_ret(stats(t).access.gid, STAFF);
	assert_ret(stats(t).access.mode, 0600);
}

static void each_capability_grants_its_own_power(void)
{
	assert_ok(create("t", OWNER(ALICE), NULL));

	keep_capabilities(~(1ULL << CAP_DAC_OVERRIDE));
	assert_ret(open_table("t", RW), -EACCES);
	keep_capabilities(1 << CAP_DAC_OVERRIDE);
	assert_ok(open_table("t", RW));

	keep_capabilities(~(1ULL << CAP_CHOWN));
	assert_ret(create("", OWNER(BOB), NULL), -EPERM);
	assert_ret(change_access("t", GROUP(BOB)), -EPERM);
	keep_capabilities(1 << CAP_CHOWN);
	assert_ok(create("", OWNER(BOB), NULL));
	assert_ok(create("", GROUP(BOB), NULL));

	keep_capabilities(~(1ULL << CAP_FOWNER));
	assert_ret(change_access("t", MODE(0666)), -EPERM);
	assert_ret(drop("t"), -EPERM);
	keep_capabilities(1 << CAP_FOWNER);
	assert_ret(change_access("t", MODE(0666)), 0);
	assert_ret(publish(new_table(""), "t", 0), 0);
}

static void default_table_cannot_be_squatted(void)
{
	as_user(BOB) {
		assert_ret(create("@1000", MODE(0666), NULL), -EPERM);
		assert_ret(publish(new_table(""), "@1000", 0), -EPERM);
		assert_ret(put(new_table("@"), "who", "bob"), 0);
	}
	assert_ret(create("@1000", NULL, NULL), -EPERM);
	as_user(ALICE) {
		assert_ret(open_table("@", 0), -ENOENT);
		assert_string_equal(stats(new_table("@")).name, "@1000");
		assert_ret(open_table("@1001", 0), -EACCES);
		assert_ret(drop("@1001"), -EPERM);
		assert_ret(publish(new_table(""), "@", 0), 0);
		assert_ret(drop("@"), 0);
	}
	assert_ok(create("@1000", OWNER(ALICE), NULL));
	assert_string_equal(get(open_table("@1001", 0), "who"), "bob");
}

static void reopen_checks_the_mode_of_a_replacement(void)
{
	int old = assert_ok(create("t", MODE(0666), NULL));

	assert_ret(publish(create("", MODE(0604), NULL), "t", 0), 0);
	as_user(BOB) {
		assert_ret(reopen(old, RW), -EACCES);
		assert_ok(reopen(old, 0));
	}
}

static void list_hides_the_counters_of_unreadable_tables(void)
{
	int t = new_table("t");

	fill(t, 0, 3);
	assert_filled(t, 0, 3);
	assert_ret(call(t, KDICT_IOC_REHASH, NULL), 0);
	for (int readable = 0; readable < 2; readable++) {
		as_user(BOB) {
			struct kdict_stat entry = {};

			assert_ret(call(control(), KDICT_IOC_LIST, &entry), 0);
			assert_string_equal(entry.name, "t");
			assert_ret(entry.entries, 3);
			assert_ret(entry.hits, readable * 3);
			assert_ret(entry.redraws, readable);
		}
		assert_ret(change_access("t", MODE(0604)), 0);
	}
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(device_is_for_the_group),
		TEST(private_by_default),
		TEST(each_class_gets_its_own_bits),
		TEST(checked_only_at_open),
		TEST(only_the_owner_administers),
		TEST(choosing_a_group_or_an_owner),
		TEST(each_capability_grants_its_own_power),
		TEST(default_table_cannot_be_squatted),
		TEST(reopen_checks_the_mode_of_a_replacement),
		TEST(list_hides_the_counters_of_unreadable_tables),
	};

	return cmocka_run_group_tests_name("access", tests, NULL, NULL);
}

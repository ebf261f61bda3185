// SPDX-License-Identifier: MIT
/* Choosing a scheme and a family.  The stress tests put each scheme through its paces. */
#include <linux/capability.h>

#include "support.h"

#define MODPROBE "/proc/sys/kernel/modprobe"

static bool schemes_loaded(void)
{
	return !access("/sys/module/kdict_schemes", F_OK);
}

static void loaded_on_demand_and_pinned_by_its_tables(void)
{
	eventually(unload("kdict_schemes") == -ENOENT);
	close(new_table(""));
	assert_false(schemes_loaded());
	as_user(ALICE)
		assert_ok(create("t", NULL, SETTINGS(.scheme = KDICT_SCHEME_LINEAR)));
	assert_true(schemes_loaded());
	assert_ret(unload("kdict_schemes"), -EWOULDBLOCK);
	assert_ret(drop("t"), 0);
	close(assert_ok(create("t", NULL, SETTINGS(.family = KDICT_FAMILY_SIPHASH))));
	assert_ret(unload("kdict_schemes"), -EWOULDBLOCK);
	assert_ret(drop("t"), 0);
	eventually(unload("kdict_schemes") == -ENOENT);
}

static void refused_when_the_module_cannot_be_loaded(void)
{
	int scheme, family, fd = assert_sys(open(MODPROBE, O_RDONLY));
	char helper[256] = "";

	eventually(unload("kdict_schemes") == -ENOENT);
	assert_sys(read(fd, helper, sizeof(helper) - 1));
	assert_ok(write_file(MODPROBE, "/bin/false"));
	scheme = create("t", NULL, SETTINGS(.scheme = KDICT_SCHEME_TREE));
	family = create("t", NULL, SETTINGS(.family = KDICT_FAMILY_MATRIX));
	assert_ok(write_file(MODPROBE, "%s", helper));
	assert_ret(scheme, -ENOPKG);
	assert_ret(family, -ENOPKG);
	assert_ret(open_table("t", 0), -ENOENT);
}

static void families_without_a_guarantee_need_privilege(void)
{
	for (int family = 0; family <= KDICT_FAMILY_XOR; family++) {
		int ret;

		keep_capabilities(~(1ULL << CAP_SYS_ADMIN));
		ret = create("", NULL, SETTINGS(.family = family));
		assert_ret(ret < 0 ? ret : 0, family >= KDICT_FAMILY_DIVISION ? -EPERM : 0);
		keep_capabilities(1 << CAP_SYS_ADMIN);
		assert_ok(create("", NULL, SETTINGS(.family = family)));
	}
}

static void every_pairing_works_or_is_refused(void)
{
	unsigned int nr = debug_kernel() ? 100 : 500, refused = 0;

	for (int scheme = 0; scheme <= KDICT_SCHEME_DIRECT; scheme++) {
		for (int family = 0; family <= KDICT_FAMILY_XOR; family++) {
			int t = create("", NULL, SETTINGS(.scheme = scheme, .family = family,
					.capacity = scheme == KDICT_SCHEME_DIRECT ? nr : 0));

			if (t == -EOPNOTSUPP && scheme && family) {
				refused++;
				continue;
			}
			assert_ok(t);
			assert_ret(stats(t).settings.scheme, scheme);
			assert_ret(stats(t).settings.family, family);
			fill(t, 0, nr);
			assert_ret(call(t, KDICT_IOC_REHASH, NULL), 0);
			unfill(t, 0, nr / 2);
			assert_filled(t, nr / 2, nr / 2);
			assert_ret(shape(t).entries, nr / 2);
			assert_ret(freeze(t), 0);
			image_verify(image_map(t), t);
			close(t);
		}
	}
	note("%u pairings are refused", refused);
	assert_ret(create("", NULL, SETTINGS(.scheme = KDICT_SCHEME_CUCKOO,
					     .family = KDICT_FAMILY_SUM)), -EOPNOTSUPP);
}

static void every_scheme_keeps_to_its_limit(void)
{
	enum { LIMIT = 128 << 10 };

	for (int i = 0; i < 2 * (KDICT_SCHEME_DIRECT + 1); i++) {
		struct kdict_settings s = { i % 2 * KDICT_TABLE_EVICT, i / 2, .max_bytes = LIMIT };
		static char value[100];
		unsigned int nr = 2000;
		int t;

		s.capacity = s.scheme == KDICT_SCHEME_DIRECT ? nr : 0;
		t = assert_ok(create("", NULL, &s));
		if (s.flags)
			assert_ret(bulk(t, OP(PUT, .value = ADDR(value), .value_len = sizeof(value)),
					decimal, 0, nr), nr);
		else
			nr = fill_until(t, -ENOSPC, sizeof(value));
		assert_ret(bulk(t, OP(PEEK), decimal, 0, nr) + stats(t).evictions, nr);
		assert_in_range(stats(t).bytes, LIMIT / 2, LIMIT);
	}
}

static void direct_takes_only_numbers_below_its_capacity(void)
{
	static const char *const bad[] = { "100", "01", "-1", "+1", "x", "18446744073709551617" };
	int t = assert_ok(create("", NULL, SETTINGS(.scheme = KDICT_SCHEME_DIRECT, .capacity = 100)));

	fill(t, 0, 100);
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_ret(put(t, bad[i], "v"), -EINVAL);
	assert_filled(t, 0, 100);
	assert_ret(count(t), 100);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(loaded_on_demand_and_pinned_by_its_tables),
		TEST(refused_when_the_module_cannot_be_loaded),
		TEST(families_without_a_guarantee_need_privilege),
		TEST(every_pairing_works_or_is_refused),
		TEST(every_scheme_keeps_to_its_limit),
		TEST(direct_takes_only_numbers_below_its_capacity),
	};

	return cmocka_run_group_tests_name("schemes", tests, NULL, NULL);
}

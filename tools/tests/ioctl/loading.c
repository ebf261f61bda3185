// SPDX-License-Identifier: MIT
/* Loading and unloading, what the module says of itself, and 32-bit callers. */
#include <sys/stat.h>

#include "support.h"

static void info_describes_the_module(void)
{
	struct kdict_info about = info();

	assert_ret(about.abi_version, KDICT_ABI_VERSION);
	assert_ret(about.features, 2 * KDICT_FEATURE_INCR_IF - 1);
	assert_ret(about.op_codes, (2 << KDICT_OP_WAIT) - (1 << KDICT_OP_GET));
	assert_ret(about.op_flags, 2 * KDICT_F_RENEW - 1);
	assert_ret(about.key_max, KDICT_KEY_MAX);
	assert_ret(about.value_max, KDICT_VALUE_MAX);
	assert_ret(about.batch_max, KDICT_BATCH_MAX);
	assert_ret(about.image_format, KDICT_IMAGE_FORMAT);
}

static void device_is_root_only_without_the_rule(void)
{
	struct stat device;

	unload_all();
	assert_ret(or_errno(access("/dev/kdict", F_OK)), -ENOENT);
	assert_ret(system("insmod \"$KDICT_KO\" user_max_tables=7"), 0);
	assert_sys(stat("/dev/kdict", &device));
	assert_ret(device.st_mode, S_IFCHR | 0600);
	assert_ret(device.st_uid, 0);
	assert_ret(parameter("user_max_tables"), 7);
	unload_all();
}

static void assert_pinned(void)
{
	control_close();
	assert_ret(unload("kdict"), -EWOULDBLOCK);
}

static void named_table_refuses_rmmod(void)
{
	in_child()
		assert_ret(put(new_table("t"), "k", "v"), 0);
	assert_pinned();
	in_child()
		assert_string_equal(get(open_table("t", 0), "k"), "v");
	assert_ret(drop("t"), 0);
	unload_all();
}

static void published_table_refuses_rmmod(void)
{
	for (int i = 0; i < 2; i++)
		in_child()
			assert_ret(publish(new_table(""), "t", 0), 0);
	assert_pinned();
	assert_ret(drop("t"), 0);
	unload_all();
}

static void table_in_another_namespace_refuses_rmmod(void)
{
	int host = assert_sys(open("/proc/self/ns/net", O_RDONLY));

	assert_sys(unshare(CLONE_NEWNET));
	close(new_table("t"));
	assert_pinned();
	assert_sys(setns(host, CLONE_NEWNET));
	unload_all();
}

static void descriptors_and_mappings_refuse_rmmod(void)
{
	const struct kdict_image *image;
	int t = new_table(""), scan;

	assert_pinned();
	scan = scan_open(t, SCAN_ALL, NULL);
	close(t);
	assert_pinned();
	close(scan);

	t = new_table("");
	assert_ret(freeze(t), 0);
	image = image_map(t);
	close(t);
	assert_pinned();
	assert_sys(munmap((void *)image, image->size));
	unload_all();
}

static void unloads_with_work_pending(void)
{
	int t = new_table("");

	assert_ret(bulk(t, OP(PUT, .ttl_ms = 50), decimal, 0, 5000), 5000);
	fill(t, 0, 2000);
	close(t);
	unload_all();
}

static void client_of_32_bits(void)
{
	int t = new_table("t");

	assert_ret(put(t, "from", "64"), 0);
	assert_ret(system("client32 t"), 0);
	assert_string_equal(get(t, "from"), "32");
	assert_string_equal(get(t, "n"), "1099511627776");
	assert_true(stats(t).state & KDICT_STAT_FROZEN);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(info_describes_the_module),
		TEST(device_is_root_only_without_the_rule),
		TEST(named_table_refuses_rmmod),
		TEST(published_table_refuses_rmmod),
		TEST(table_in_another_namespace_refuses_rmmod),
		TEST(descriptors_and_mappings_refuse_rmmod),
		TEST(unloads_with_work_pending),
		TEST(client_of_32_bits),
	};

	return cmocka_run_group_tests_name("loading", tests, NULL, NULL);
}

// SPDX-License-Identifier: MIT
/*
 * Lock-free reads at full speed, in batches, while a writer replaces the keys
 * being read and moves them about.  No read may miss, or see a wrong value.
 */
#include "stress.h"

#define STEADY	512	/* keys that are always there */
#define EXTRA	3000

static void write_for_ever(int t)
{
	for (;;) {
		unsigned int extra = below(1 + below(EXTRA));

		fill(t, STEADY, extra);
		fill(t, below(STEADY / 2), STEADY / 2);
		if (below(2))
			assert_ret(call(t, KDICT_IOC_REHASH, NULL), 0);
		unfill(t, STEADY, extra);
	}
}

static void steady_keys_are_always_found(void)
{
	int t = assert_ok(create("", NULL, &settings));
	pid_t writer;

	random_stream(0);
	fill(t, 0, STEADY);
	writer = spawn();
	if (!writer)
		write_for_ever(t);
	while (running()) {
		assert_filled(t, 0, STEADY);
		bulk(t, OP(GET), decimal, STEADY, STEADY / 4);
	}
	kill_and_reap(writer);
	note("%llu hits, across %llu resizes and %llu redraws", stats(t).hits, stats(t).resizes,
	     stats(t).redraws);
}

int main(int argc, char **argv)
{
	static const struct CMUnitTest tests[] = {
		TEST(steady_keys_are_always_found),
	};

	return stress_main(argc, argv, tests, ARRAY_SIZE(tests));
}

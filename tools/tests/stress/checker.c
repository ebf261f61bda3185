// SPDX-License-Identifier: MIT
/* The linearizability checker, on histories whose verdict is known. */
#include "history.h"
#include "stress.h"

#define FOUND KDICT_R_FOUND

struct step {
	unsigned int thread;
	struct event event;
};

#define STEP(who, from, to, ...) { who, { .start = from, .end = to, __VA_ARGS__ } }
/* Value n is always stored as version n. */
#define PUT(n, found, ...) \
	.code = KDICT_OP_PUT, .argument = n, .result = { 0, found, .version = n }, __VA_ARGS__
#define GET(n)	.code = KDICT_OP_GET, .seen = n, .result = { 0, FOUND, .version = n }
#define MISS	.code = KDICT_OP_GET, .result = { .error = -ENOENT }
#define INCR(sum, v) .code = KDICT_OP_INCR, .argument = 1, \
	.result = { 0, FOUND, .version = v, .counter = sum }
#define SWAP(from, to) PUT(to, FOUND, .flags = KDICT_F_IF_VERSION, .if_version = from)
#define FIRST	STEP(0, 1, 2, PUT(1, 0))

#define LINEARIZABLE(...) judge((struct step[]){ __VA_ARGS__, {} })

static struct history history;

static bool judge(const struct step *step)
{
	memset(history.length, 0, sizeof(history.length));
	for (; step->event.code; step++)
		history_add(&history, step->thread, step->event);
	return history_is_linearizable(&history);
}

static void stale_read(void)
{
	assert_true(LINEARIZABLE(FIRST, STEP(0, 3, 6, PUT(2, FOUND)), STEP(1, 4, 5, GET(1))));
	assert_false(LINEARIZABLE(FIRST, STEP(0, 3, 4, PUT(2, FOUND)), STEP(1, 5, 6, GET(1))));
}

static void read_of_the_future_or_of_nothing_written(void)
{
	assert_true(LINEARIZABLE(STEP(0, 2, 4, PUT(1, 0)), STEP(1, 1, 3, GET(1))));
	assert_false(LINEARIZABLE(STEP(0, 3, 4, PUT(1, 0)), STEP(1, 1, 2, GET(1))));
	assert_false(LINEARIZABLE(FIRST, STEP(1, 3, 4, .code = KDICT_OP_GET, .seen = 7,
					      .result = { 0, FOUND, .version = 1 })));
}

static void readers_disagree_on_the_order(void)
{
	assert_true(LINEARIZABLE(FIRST, STEP(0, 3, 9, PUT(2, FOUND)),
				 STEP(1, 4, 6, GET(2)), STEP(2, 5, 7, GET(1))));
	assert_false(LINEARIZABLE(FIRST, STEP(0, 3, 9, PUT(2, FOUND)),
				  STEP(1, 4, 5, GET(2)), STEP(2, 6, 7, GET(1))));
}

static void lost_increment(void)
{
	assert_true(LINEARIZABLE(FIRST, STEP(0, 3, 5, INCR(3, 8)), STEP(1, 4, 6, INCR(2, 9))));
	assert_false(LINEARIZABLE(FIRST, STEP(0, 3, 5, INCR(2, 8)), STEP(1, 4, 6, INCR(2, 9))));
}

static void two_winners(void)
{
	assert_true(LINEARIZABLE(FIRST, STEP(0, 3, 5, SWAP(2, 3)), STEP(1, 4, 6, SWAP(1, 2))));
	assert_false(LINEARIZABLE(FIRST, STEP(0, 3, 5, SWAP(1, 3)), STEP(1, 4, 6, SWAP(1, 2))));
	assert_false(LINEARIZABLE(STEP(0, 1, 3, PUT(1, 0, .flags = KDICT_F_IF_ABSENT)),
				  STEP(1, 2, 4, PUT(2, 0, .flags = KDICT_F_IF_ABSENT))));
}

static void key_vanishes_or_returns(void)
{
	assert_true(LINEARIZABLE(FIRST, STEP(3, 3, 6, .code = EVENT_CLEAR), STEP(1, 4, 5, MISS)));
	assert_false(LINEARIZABLE(FIRST, STEP(1, 4, 5, MISS)));
	assert_false(LINEARIZABLE(FIRST, STEP(3, 3, 4, .code = EVENT_CLEAR), STEP(1, 5, 6, GET(1))));
}

/* Whether a call with @code, which lasts until @end, explains a key that goes twice. */
static bool explains_two_losses(uint16_t code, uint64_t end)
{
	struct step call = { 3, { .start = 3, .end = end, .code = code } };

	return LINEARIZABLE(FIRST, call, STEP(1, 4, 5, MISS), STEP(1, 6, 7, PUT(2, 0)),
			    STEP(1, 9, 10, MISS));
}

static void key_vanishes_twice(void)
{
	assert_true(explains_two_losses(EVENT_CLEAR, 11));
	assert_true(explains_two_losses(EVENT_PRUNE, 11));
	assert_false(explains_two_losses(EVENT_REPLACE, 11));
	assert_false(explains_two_losses(EVENT_CLEAR, 5));
}

static void cache_loses_keys_but_no_lease(void)
{
	history.evicts = true;
	assert_true(LINEARIZABLE(FIRST, STEP(1, 4, 5, MISS)));
	assert_false(LINEARIZABLE(FIRST, STEP(1, 4, 5, MISS), STEP(1, 6, 7, GET(1))));
	assert_false(LINEARIZABLE(STEP(0, 1, 2, PUT(1, 0, .flags = KDICT_F_LEASE)),
				  STEP(1, 4, 5, MISS)));
}

static void batch_out_of_order(void)
{
	assert_true(LINEARIZABLE(STEP(0, 1, 2, MISS), STEP(0, 1, 2, PUT(1, 0))));
	assert_false(LINEARIZABLE(STEP(0, 1, 2, PUT(1, 0)), STEP(0, 1, 2, MISS)));
}

static void write_after_a_freeze(void)
{
	assert_true(LINEARIZABLE(STEP(3, 1, 3, .code = EVENT_FREEZE), STEP(0, 2, 4, PUT(1, 0))));
	assert_false(LINEARIZABLE(STEP(3, 1, 2, .code = EVENT_FREEZE), STEP(0, 3, 4, PUT(1, 0))));
}

int main(int argc, char **argv)
{
	static const struct CMUnitTest tests[] = {
		TEST(stale_read),
		TEST(read_of_the_future_or_of_nothing_written),
		TEST(readers_disagree_on_the_order),
		TEST(lost_increment),
		TEST(two_winners),
		TEST(key_vanishes_or_returns),
		TEST(key_vanishes_twice),
		TEST(cache_loses_keys_but_no_lease),
		TEST(batch_out_of_order),
		TEST(write_after_a_freeze),
	};

	return stress_main(argc, argv, tests, ARRAY_SIZE(tests));
}

// SPDX-License-Identifier: MIT
/*
 * One mapped get is single-stepped, and forks at each instruction.  Each child
 * stays where it is while the table is turned over, and then finishes the get.
 */
#include <ucontext.h>

#include "support.h"

#define TRAP_FLAG	0x100
#define SKIP		"/sys/module/kdict/parameters/sequence_skip"

static const char old_value[] = "the value that was there before.";
static const char new_value[] = "a value that has come since then";

static int gate[2], children;
static volatile bool stepping, stepped, is_child;

static void fork_here(int signal, siginfo_t *info, void *context)
{
	char byte;

	if (stepping && !_Fork()) {
		is_child = true;
		close(gate[1]);
		if (read(gate[0], &byte, 1))
			_exit(1);
	}
	children += stepping;
	if (is_child || stepped)
		((ucontext_t *)context)->uc_mcontext.gregs[REG_EFL] &= ~TRAP_FLAG;
}

static void start_stepping(int signal, siginfo_t *info, void *context)
{
	((ucontext_t *)context)->uc_mcontext.gregs[REG_EFL] |= TRAP_FLAG;
}

static void handle(int signal, void (*handler)(int, siginfo_t *, void *))
{
	struct sigaction action = { .sa_sigaction = handler, .sa_flags = SA_SIGINFO };

	assert_sys(sigaction(signal, &action, NULL));
}

static void stop_at_each_step(void (*turn_over)(int t))
{
	int status, t = new_mapped("t", 0, 0);
	struct kdict *reader = reader_of(t);
	char buf[64] = "";
	ssize_t len;

	assert_ok(put(t, "a key", old_value));
	assert_sys(pipe(gate));
	handle(SIGTRAP, fork_here);
	handle(SIGUSR1, start_stepping);
	raise(SIGUSR1);
	stepping = true;
	len = kdict_get(reader, "a key", 5, buf, sizeof(buf));
	stepping = false;
	stepped = true;
	if (len != sizeof(old_value) - 1 || (strcmp(buf, old_value) && strcmp(buf, new_value)))
		fail_msg("stopped at step %d, a get gave %zd and '%s'", children, len, buf);
	if (is_child)
		_exit(0);

	note("%d steps", children);
	assert_true(children > 50);
	assert_ret(stats(t).hits, 0);
	turn_over(t);
	close(gate[1]);
	for (; children; children--) {
		assert_sys(wait(&status));
		assert_ret(status, 0);
	}
}

static void await_wipe(int t)
{
	struct regions regions = regions_map(t, MIB / 4);

	eventually(!regions_have(regions, old_value));
}

static void reuse_block(int t)
{
	assert_ok(put(t, "a key", new_value));
	await_wipe(t);
	for (int i = 0; i < 300; i++)
		assert_ok(put(t, "b key", "another key's value, as long too"));
}

static void entry_is_overwritten_and_its_block_reused(void)
{
	stop_at_each_step(reuse_block);
}

/* The second array after this one is shown in its place. */
static void reuse_bucket(int t)
{
	fill(t, 0, 600);
	assert_ok(put(t, "a key", new_value));
	unfill(t, 0, 600);
	assert_ret(call(t, KDICT_IOC_REHASH, NULL), 0);
	assert_ret(call(t, KDICT_IOC_REHASH, NULL), 0);
	await_wipe(t);
}

static void bucket_is_freed_and_reused(void)
{
	stop_at_each_step(reuse_bucket);
}

static void replace(int t)
{
	int next = new_mapped("", 0, 0);

	assert_ok(put(next, "a key", new_value));
	assert_ret(freeze(t), 0);
	assert_ret(publish(next, "t", 0), 0);
}

static void table_is_frozen_and_replaced(void)
{
	stop_at_each_step(replace);
}

/* Four changes then bring a bucket's number back to what it was. */
static void wrap(int t)
{
	assert_ok(write_file(SKIP, "%u", (1U << 27) - 1));
	for (int i = 0; i < 4; i++)
		assert_ok(put(t, "a key", new_value));
	assert_ok(write_file(SKIP, "0"));
	await_wipe(t);
}

static void sequence_number_wraps(void)
{
	stop_at_each_step(wrap);
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(entry_is_overwritten_and_its_block_reused),
		TEST(bucket_is_freed_and_reused),
		TEST(table_is_frozen_and_replaced),
		/* Last: it needs a module built for tests, as a real wrap takes 2^29 puts. */
		TEST(sequence_number_wraps),
	};

	return _cmocka_run_group_tests("stopped", tests, ARRAY_SIZE(tests) - !debug_kernel(), NULL,
				       NULL);
}

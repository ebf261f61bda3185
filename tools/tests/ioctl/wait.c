// SPDX-License-Identifier: MIT
/* KDICT_OP_WAIT, poll and epoll. */
#include <sys/epoll.h>

#include "support.h"

static pid_t start_waiter(int t, uint16_t flags, uint64_t version, int expected)
{
	pid_t pid = spawn();

	if (!pid) {
		/* An inherited descriptor would keep its leases alive. */
		close_range(t + 1, ~0U, 0);
		assert_ret(DO(t, WAIT, KEY("k"), .flags = flags, .if_version = version,
			      .timeout_ns = -1), expected);
		_exit(0);
	}
	await_blocked(pid);
	return pid;
}

static void reap_woken(pid_t pid)
{
	int status;

	eventually(waitpid(pid, &status, WNOHANG) == pid);
	assert_ret(status, 0);
}

static void zero_timeout_only_tests(void)
{
	struct kdict_op changed = OP(WAIT, KEY("k"), .flags = KDICT_F_CHANGED, .if_version = 1);
	int t = new_table("");

	assert_ret(DO(t, WAIT, KEY("k")), -ETIMEDOUT);
	assert_ret(DO(t, WAIT, KEY("k"), .flags = KDICT_F_IF_ABSENT), 0);
	assert_ret(run_op(t, &changed), 0);
	assert_ret(put(t, "k", "v"), 0);
	changed.if_version = last.version;
	assert_ret(DO(t, WAIT, KEY("k")), 0);
	assert_ret(last.version, changed.if_version);
	assert_ret(DO(t, WAIT, KEY("k"), .flags = KDICT_F_IF_ABSENT), -ETIMEDOUT);
	assert_ret(run_op(t, &changed), -ETIMEDOUT);
}

static void times_out_no_sooner_than_asked(void)
{
	int t = new_table("");
	double start = now();

	assert_ret(DO(t, WAIT, KEY("k"), .timeout_ns = SECOND_NS / 10), -ETIMEDOUT);
	assert_true(now() - start >= 0.1);
}

static void put_wakes_all_who_wait_for_its_key(void)
{
	int t = new_table("");
	pid_t pids[3];

	for (int i = 0; i < 3; i++)
		pids[i] = start_waiter(t, 0, 0, 0);
	fill(t, 0, 2000);
	assert_ret(call(t, KDICT_IOC_REHASH, NULL), 0);
	assert_ret(waitpid(-1, NULL, WNOHANG), 0);
	assert_ret(put(t, "k", "v"), 0);
	for (int i = 0; i < 3; i++)
		reap_woken(pids[i]);
}

static void each_write_is_a_change(void)
{
	struct kdict_op writes[] = {
		OP(PUT, KEY("k"), VALUE("1")), OP(INCR, KEY("k")), OP(EXPIRE, KEY("k")),
		OP(REMOVE, KEY("k")),
	};
	int t = new_table("");
	pid_t pid;

	assert_ret(put(t, "k", "1"), 0);
	for (size_t i = 0; i < ARRAY_SIZE(writes); i++) {
		pid = start_waiter(t, KDICT_F_CHANGED, last.version, 0);
		assert_ret(run_op(t, &writes[i]), 0);
		reap_woken(pid);
	}
	assert_ret(put(t, "k", "1"), 0);
	pid = start_waiter(t, KDICT_F_CHANGED, last.version, 0);
	assert_ret(freeze(t), 0);
	reap_woken(pid);
}

static void woken_however_the_key_goes(void)
{
	int t = create("", NULL, SETTINGS(.flags = KDICT_TABLE_EVICT, .max_bytes = 128 << 10));
	int holder = reopen(t, RW);
	pid_t pid;

	assert_ret(lease(holder, "k", "v"), 0);
	pid = start_waiter(t, KDICT_F_IF_ABSENT, 0, 0);
	close(holder);
	reap_woken(pid);

	assert_ret(put(t, "k", "v"), 0);
	pid = start_waiter(t, KDICT_F_IF_ABSENT, 0, 0);
	assert_ret(call(t, KDICT_IOC_CLEAR, NULL), 0);
	reap_woken(pid);

	assert_ret(put(t, "k", "v"), 0);
	pid = start_waiter(t, KDICT_F_IF_ABSENT, 0, 0);
	assert_ret(DO(t, EXPIRE, KEY("k"), .ttl_ms = 100), 0);
	reap_woken(pid);

	assert_ret(put(t, "k", "v"), 0);
	pid = start_waiter(t, KDICT_F_IF_ABSENT, 0, 0);
	for (int i = 0; !peek(t, "k"); i += 1000)
		fill(t, i, 1000);
	reap_woken(pid);
}

static void woken_by_drop_and_replacement(void)
{
	pid_t pid = start_waiter(new_table("t"), 0, 0, -EIDRM);

	assert_ret(publish(new_table(""), "t", 0), 0);
	reap_woken(pid);
	pid = start_waiter(open_table("t", 0), 0, 0, -EIDRM);
	assert_ret(drop("t"), 0);
	reap_woken(pid);
}

static void signal_ends_it_and_leaves_the_time_left(void)
{
	static const int64_t timeouts[] = { 3600 * SECOND_NS, INT64_MAX };
	int t = new_table("");

	catch_signal(SIGUSR1, SA_RESTART);
	for (size_t i = 0; i < ARRAY_SIZE(timeouts); i++) {
		struct kdict_op op = OP(WAIT, KEY("k"), .timeout_ns = timeouts[i]);
		pid_t pid = spawn();

		if (!pid) {
			assert_ret(run_op(t, &op), -EINTR);
			assert_in_range(op.timeout_ns, timeouts[i] / 2, timeouts[i] - 1);
			_exit(0);
		}
		await_blocked(pid);
		assert_sys(kill(pid, SIGUSR1));
		reap_woken(pid);
	}
}

static void survives_stop_and_continue(void)
{
	int t = new_table("");
	pid_t pid = start_waiter(t, 0, 0, 0);

	assert_sys(kill(pid, SIGSTOP));
	assert_sys(waitpid(pid, NULL, WUNTRACED));
	assert_sys(kill(pid, SIGCONT));
	await_blocked(pid);
	assert_ret(put(t, "k", "v"), 0);
	reap_woken(pid);
}

static void sleeps_rather_than_polls(void)
{
	pid_t pid = start_waiter(new_table(""), 0, 0, 0);
	uint64_t switches;
	char path[64];

	snprintf(path, sizeof(path), "/proc/%d/status", pid);
	switches = read_number(path, "voluntary_ctxt_switches:");
	sleep(1);
	assert_ret(read_number(path, "voluntary_ctxt_switches:"), switches);
	kill_and_reap(pid);
}

/* Two processes take turns; one lost wake-up would stop both. */
static void no_wake_up_is_lost(void)
{
	int t = new_table("");
	pid_t pid = spawn();

	for (unsigned int i = 0; i < scaled(2000); i++) {
		double start = now();

		assert_ret(DO(t, WAIT, KEY("k"), .flags = pid ? KDICT_F_IF_ABSENT : 0,
			      .timeout_ns = PATIENCE * SECOND_NS), 0);
		assert_true(now() - start < PATIENCE);
		assert_ret(pid ? put(t, "k", "") : DO(t, REMOVE, KEY("k")), 0);
	}
	if (!pid)
		_exit(0);
	reap(pid);
}

static int events(int fd, int timeout_ms)
{
	struct pollfd p = { .fd = fd, .events = POLLIN };

	assert_sys(poll(&p, 1, timeout_ms));
	return p.revents;
}

static void assert_changed(int watcher)
{
	assert_ret(events(watcher, 0), POLLIN);
	assert_ret(events(watcher, 0), POLLIN);
	assert_ret(call(watcher, KDICT_IOC_ACK, NULL), 0);
	assert_ret(events(watcher, 0), 0);
}

static void poll_reports_changes_until_acknowledged(void)
{
	int t = new_table("t"), watcher, second, holder = reopen(t, RW);

	assert_ret(put(t, "k", "1"), 0);
	watcher = open_table("t", 0);
	second = open_table("t", 0);
	assert_ret(events(watcher, 0), 0);
	assert_string_equal(get(t, "k"), "1");
	assert_ret(lease(t, "k", "2"), -EEXIST);
	assert_ret(events(watcher, 0), 0);

	assert_ret(DO(t, INCR, KEY("k")), 0);
	assert_changed(watcher);
	assert_changed(second);
	assert_ret(lease(holder, "held", ""), 0);
	assert_changed(watcher);
	close(holder);
	assert_changed(watcher);
	assert_ret(call(t, KDICT_IOC_CLEAR, NULL), 0);
	assert_changed(watcher);
	assert_ret(drop("t"), 0);
	assert_ret(events(watcher, 0), POLLIN | POLLHUP);
}

static void poll_is_woken_by_expiry(void)
{
	int t = new_table("");

	assert_ret(DO(t, PUT, KEY("k"), .ttl_ms = 1000), 0);
	assert_ret(call(t, KDICT_IOC_ACK, NULL), 0);
	if (!peek(t, "k"))
		assert_ret(events(t, PATIENCE * 1000), POLLIN);
	assert_ret(peek(t, "k"), -ENOENT);
}

static void epoll_wakes_at_every_change(void)
{
	int t = new_table("t"), epoll = assert_sys(epoll_create1(0));
	struct epoll_event event = { .events = EPOLLIN | EPOLLET };

	assert_sys(epoll_ctl(epoll, EPOLL_CTL_ADD, t, &event));
	for (int round = 0; round < 4; round++) {
		pid_t pid;

		assert_ret(epoll_wait(epoll, &event, 1, 0), 0);
		pid = spawn();
		if (!pid) {
			usleep(20000);
			assert_ret(round < 3 ? put(t, "k", "v") : drop("t"), 0);
			_exit(0);
		}
		assert_ret(epoll_wait(epoll, &event, 1, PATIENCE * 1000), 1);
		assert_ret(event.events, round < 3 ? EPOLLIN : EPOLLIN | EPOLLHUP);
		reap(pid);
		if (round < 3)
			assert_ret(call(t, KDICT_IOC_ACK, NULL), 0);
	}
}

int main(void)
{
	static const struct CMUnitTest tests[] = {
		TEST(zero_timeout_only_tests),
		TEST(times_out_no_sooner_than_asked),
		TEST(put_wakes_all_who_wait_for_its_key),
		TEST(each_write_is_a_change),
		TEST(woken_however_the_key_goes),
		TEST(woken_by_drop_and_replacement),
		TEST(signal_ends_it_and_leaves_the_time_left),
		TEST(survives_stop_and_continue),
		TEST(sleeps_rather_than_polls),
		TEST(no_wake_up_is_lost),
		TEST(poll_reports_changes_until_acknowledged),
		TEST(poll_is_woken_by_expiry),
		TEST(epoll_wakes_at_every_change),
	};

	return cmocka_run_group_tests_name("wait", tests, NULL, NULL);
}

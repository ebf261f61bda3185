// SPDX-License-Identifier: MIT
/* Live tables that are read in shared memory. */
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "work.h"

#define READS		(WORK(GET) | WORK(MISS) | WORK(GET_BATCH))
#define GETS_A_PUT	19
#define LEAD		64	/* puts that the writer may fall behind */

static void run(struct dataset set, const struct peer *const *peers, unsigned int works,
		size_t nr_ops)
{
	if (selected(options.workloads, set.name) && any_work_selected(works)) {
		struct contest contest = contest_open("mapped", &set, peers);

		for (size_t i = 0; i < contest.count; i++)
			store_touch(&contest.stores[i]);
		contest_run(&contest, works, nr_ops);
		contest_close(&contest);
	}
	dataset_free(&set);
}

/* Only reads are timed: the kernel that gives native times has very slow system calls. */
void part_mapped(void)
{
	static const struct peer *const all[] = { &peer_mapped, &peer_unmapped, &peer_boost, NULL };
	static const struct peer *const ours[] = { &peer_mapped, &peer_unmapped, NULL };
	static const struct peer *const shared[] = { &peer_mapped, &peer_boost, NULL };

	if (options.icount) {
		run(dataset_generated("plain", 100000, 32), all, READS | WORK(PUT), 32768);
		run(dataset_timed("ttl", 100000, USAGE_TABLE), ours, WORK(GET_TTL) | WORK(PUT_TTL),
		    32768);
		return;
	}
	run(dataset_generated("10000", 10000, 32), shared, READS, 262144);
	run(dataset_generated("1000000", 1000000, 32), shared, READS, 262144);
}

static struct {
	size_t asked, done;
} *pace;

static void write_in_step(struct store *store, const struct trace *puts)
{
	for (size_t i = 0; i < puts->count; i++) {
		while (__atomic_load_n(&pace->asked, __ATOMIC_RELAXED) <= i)
			;
		store->peer->put(store, &puts->ops[i], 1);
		__atomic_store_n(&pace->done, i + 1, __ATOMIC_RELAXED);
	}
}

static void read_in_step(struct store *store, const struct trace *gets, pid_t writer)
{
	for (size_t i = 0; i < gets->count / GETS_A_PUT; i++) {
		__atomic_store_n(&pace->asked, i + 1, __ATOMIC_RELAXED);
		store->peer->get(store, &gets->ops[i * GETS_A_PUT], GETS_A_PUT);
		for (size_t spins = 1; __atomic_load_n(&pace->done, __ATOMIC_RELAXED) + LEAD < i; spins++)
			if (spins % 1000000 == 0 && waitpid(writer, NULL, WNOHANG))
				die("the writer failed");
	}
}

/* Of a hundred gets, how many went to the kernel. */
static double race(struct store *store, size_t nr_puts, unsigned int round)
{
	struct trace puts = trace_new(store->set, nr_puts);
	struct trace gets = trace_new(store->set, nr_puts * GETS_A_PUT);
	uint64_t before = store->peer->kernel_gets(store);
	pid_t writer;
	int status;

	trace_draw(&puts, ORDER_ZIPF, 100, 2 * round);
	trace_draw(&gets, ORDER_ZIPF, 0, 2 * round + 1);
	pace->asked = 0;
	pace->done = 0;
	writer = fork();
	if (writer < 0)
		die("cannot fork: %m");
	pin_to_cpu(!writer);
	if (!writer) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		write_in_step(store, &puts);
		_exit(0);
	}
	read_in_step(store, &gets, writer);
	if (waitpid(writer, &status, 0) != writer || status)
		die("the writer failed");

	for (struct op *op = gets.ops; op < gets.ops + gets.count; op++)
		if (op->found != (int)store->set->value_len || value_id(op->value) != op->id)
			die("a get gave a wrong answer (result %d)", op->found);
	trace_free(&puts);
	trace_free(&gets);
	return 100.0 * (store->peer->kernel_gets(store) - before) / (nr_puts * GETS_A_PUT);
}

void part_fallbacks(void)
{
	struct dataset set = dataset_generated("zipf", 100000, 32);
	struct store store = store_new(&peer_mapped, &set);

	find_two_cpus();
	pace = zalloc_shared(1, sizeof(*pace));
	store_fill(&store);
	store_touch(&store);
	for (unsigned int round = 0; round < options.rounds; round++)
		emit(&(struct series){ "mapped", set.name, "fallbacks", "kdict" }, "percent",
		     race(&store, 30000, round));
	store_free(&store);
	dataset_free(&set);
}

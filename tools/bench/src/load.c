// SPDX-License-Identifier: MIT
/*
 * Loading a file: the whole of "kdict load", beside "redis-cli --pipe" and its server.
 * Redis is given its own protocol, ready made, so only kdict has anything to check or convert.
 */
#include <kdict.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "meter.h"

#define OUI_FILE	"/usr/share/ieee-data/oui.csv"
#define OUI_LEAST	30000
#define FACTOR		10
#define VALUE_LEN	32
#define CHUNK		1024

#define ARGV(...)	((const char *[]){ __VA_ARGS__, NULL })

/**
 * struct job - a file, and how it is loaded
 * @set: its rows; those of oui.csv are not generated, and only their number is known
 * @path: the file
 * @key: its keys' column, or NULL for the default
 * @value: likewise
 * @resp: the same rows as commands for Redis
 * @table: the name of the table that they go into
 */
struct job {
	struct dataset set;
	char *path;
	const char *key, *value;
	char *resp;
	char table[32];
};

/* Runs a program to its end, with standard input and output on files.  Returns its peak KiB. */
static long execute(const char *const *argv, const char *in, const char *out)
{
	char *log = scratch_path("log");
	struct rusage usage;
	pid_t pid = fork();
	int status;

	if (!pid) {
		if (freopen(in ?: "/dev/null", "r", stdin) && freopen(out ?: "/dev/null", "w", stdout) &&
		    freopen(log, "w", stderr))
			execvp(argv[0], (char **)argv);
		_exit(127);
	}
	if (pid < 0 || wait4(pid, &status, 0, &usage) < 0)
		die("cannot run %s: %m", argv[0]);
	if (status) {
		FILE *file = fopen(log, "r");
		char message[1024];

		die("%s failed: %s", argv[0],
		    file && fgets(message, sizeof(message), file) ? message : "is it installed?");
	}
	free(log);
	return usage.ru_maxrss;
}

/* A value is text here: the next two ids' keys. */
static void make_text(const struct dataset *set, uint32_t id, char *value)
{
	make_key(set, id + 1, value);
	make_key(set, id + 2, value + VALUE_LEN / 2);
}

static void write_rows(const struct dataset *set, const char *path, const char *head,
		       const char *before, const char *between, const char *after)
{
	FILE *file = fopen(path, "w");
	char key[VALUE_LEN / 2], value[VALUE_LEN];

	if (!file)
		die("cannot write %s: %m", path);
	fputs(head, file);
	for (uint32_t id = 0; id < set->count; id++) {
		make_key(set, id, key);
		make_text(set, id, value);
		fputs_unlocked(before, file);
		fwrite_unlocked(key, 1, sizeof(key), file);
		fputs_unlocked(between, file);
		fwrite_unlocked(value, 1, sizeof(value), file);
		fputs_unlocked(after, file);
	}
	if (fclose(file))
		die("cannot write %s: %m", path);
}

static void check_generated(struct store *store)
{
	struct trace trace = trace_new(store->set, CHUNK);
	uint32_t count = store->set->count;
	char value[VALUE_LEN];

	for (uint32_t first = 0; first < count; first += CHUNK) {
		size_t n = MIN(CHUNK, count - first);

		for (size_t i = 0; i < n; i++)
			trace_set(&trace, i, first + i, false);
		store->peer->get_batch(store, trace.ops, n);
		for (const struct op *op = trace.ops; op < trace.ops + n; op++) {
			make_text(store->set, op->id, value);
			if (op->found != VALUE_LEN || memcmp(op->value, value, VALUE_LEN))
				die("%s loaded the key '%.*s' wrongly", store->peer->name,
				    (int)op->key_len, op->key);
		}
	}
	trace_free(&trace);
}

static void check(const struct job *job, struct store *store, bool values)
{
	uint64_t entries = store->peer->entries(store);

	if (entries != job->set.count)
		die("%s loaded %llu of %u keys", store->peer->name, (unsigned long long)entries,
		    job->set.count);
	if (values && !job->key)
		check_generated(store);
}

static void record(const struct job *job, const char *work, const struct store *store, double cost)
{
	if (!profile_is_open())
		emit(&(struct series){ "load", job->set.name, work, store->peer->name },
		     meter_unit(), cost / job->set.count);
}

static long run_kdict(const struct job *job)
{
	return execute(ARGV("kdict", "-t", job->table, "load", job->path, job->key ? "--key" : NULL,
			    job->key, "--value", job->value), NULL, NULL);
}

static void run_redis(const struct job *job, const struct store *store)
{
	char database[16];

	sprintf(database, "%d", store->fd);
	execute(ARGV("redis-cli", "-s", redis_socket(), "-n", database, "--pipe"), job->resp, NULL);
}

/* The command finds a table by its name. */
static struct store open_store(struct job *job, const struct peer *peer)
{
	struct store store = store_new(peer, &job->set);

	peer->create(&store);
	if (peer == &peer_kdict && kdict_publish(store.handle, job->table, 0))
		die("cannot name a table %s", job->table);
	return store;
}

static void close_store(const struct job *job, struct store *store)
{
	if (store->peer == &peer_kdict && kdict_drop(job->table))
		die("cannot drop the table %s", job->table);
	store_free(store);
}

/* Into an empty store and then, with @again, over the same keys. */
static void measure(struct job *job, const struct peer *peer, bool again, bool first)
{
	struct store store = open_store(job, peer);

	for (int pass = 0; pass <= again; pass++) {
		const char *work = pass ? "reload" : "load";
		bool wanted = selected(options.works, work);
		long peak = 0;

		if (wanted)
			meter_start();
		if (peer == &peer_kdict)
			peak = run_kdict(job);
		else
			run_redis(job, &store);
		if (wanted)
			record(job, work, &store, meter_stop(&store));
		if (wanted && peak && !pass && !profile_is_open())
			emit(&(struct series){ "load", job->set.name, "command", "kdict" }, "KiB", peak);
		check(job, &store, first && !pass);
	}
	close_store(job, &store);
}

static void compete(struct job *job, bool again)
{
	static const struct peer *const peers[] = { &peer_kdict, &peer_redis };

	again &= selected(options.works, "reload");
	for (unsigned int round = 0; round < options.rounds; round++) {
		for (size_t turn = 0; turn < ARRAY_SIZE(peers); turn++) {
			const struct peer *peer = peers[(turn + round) % ARRAY_SIZE(peers)];

			if (peer_selected(peer) && (peer == &peer_kdict || job->resp))
				measure(job, peer, again, !round);
		}
	}
	if (options.profile) {
		profile_open();
		measure(job, &peer_kdict, again, false);
		profile_close();
	}
	unlink(job->path);
	free(job->path);
	free(job->resp);
}

static struct job job_new(const char *name, uint32_t count, const char *file)
{
	struct job job = {
		.set = dataset_generated(name, count, VALUE_LEN), .path = scratch_path(file),
	};

	sprintf(job.table, "kdict-bench-%d", getpid());
	return job;
}

/* With ten times the rows, kdict is held only against itself. */
static void run_generated(const char *name, bool csv, bool large)
{
	uint32_t count = (options.quick ? 25000 : 200000) * (large ? FACTOR : 1);
	struct job job;

	if (!selected(options.workloads, name))
		return;
	job = job_new(name, count, csv ? "rows.csv" : "rows.tsv");
	write_rows(&job.set, job.path, csv ? "id,token\n" : "", "", csv ? "," : "\t", "\n");
	if (!large) {
		job.resp = scratch_path("rows.resp");
		write_rows(&job.set, job.resp, "", "*3\r\n$3\r\nSET\r\n$16\r\n", "\r\n$32\r\n", "\r\n");
	}
	compete(&job, !csv && !large);
}

/* Redis gets the two columns that kdict takes from the file's four. */
static void run_oui(void)
{
	struct job job = job_new("oui", OUI_LEAST, "oui.csv");
	struct store store;
	uint32_t count;

	job.key = "Assignment";
	job.value = "Organization Name";
	job.resp = scratch_path("oui.resp");
	execute(ARGV("cat"), OUI_FILE, job.path);
	store = open_store(&job, &peer_kdict);
	run_kdict(&job);
	execute(ARGV("kdict", "-t", job.table, "dump", "--format", "resp"), NULL, job.resp);
	count = peer_kdict.entries(&store);
	close_store(&job, &store);
	if (count < OUI_LEAST)
		die("%s gave only %u keys", OUI_FILE, count);
	job.set.count = count;
	compete(&job, false);
}

void part_load(void)
{
	run_generated("tsv", false, false);
	run_generated("csv", true, false);
	if (selected(options.workloads, "oui"))
		run_oui();
	run_generated("tsv-large", false, true);
	run_generated("csv-large", true, true);
}

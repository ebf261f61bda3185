// SPDX-License-Identifier: MIT
/*
 * A redis-server of our own, on a private Unix socket, that saves nothing.
 * "redis" batches with pipelines of GET or SET, "redis-multi" with MGET or MSET.
 * Each store is a connection to a database of its own.
 */
#include <errno.h>
#include <hiredis/hiredis.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "store.h"

#define START_TRIES	1200
#define START_PAUSE_MS	50
#define REHASH_MS	10000

static char *socket_path;
static pid_t server;
static unsigned int databases_in_use;
static char ttl_text[24];
static size_t ttl_len;

/* What follows each key of a command. */
enum {
	WITH_VALUE = 1,
	WITH_PX = 2,
	WITH_TTL = 4,
};

static void stop_server(void)
{
	if (server > 0 && !kill(server, SIGKILL))
		waitpid(server, NULL, 0);
}

static redisReply *next_reply(redisContext *redis)
{
	redisReply *reply;

	if (redisGetReply(redis, (void **)&reply) != REDIS_OK)
		die("lost Redis: %s", redis->errstr);
	if (reply->type == REDIS_REPLY_ERROR)
		die("Redis says: %s", reply->str);
	return reply;
}

static long long next_integer(redisContext *redis)
{
	redisReply *reply = next_reply(redis);
	long long integer = reply->integer;

	freeReplyObject(reply);
	return integer;
}

static redisContext *connect_to_server(void)
{
	for (int tries = 0; tries < START_TRIES; tries++) {
		redisContext *redis = redisConnectUnix(socket_path);

		if (redis && !redis->err)
			return redis;
		redisFree(redis);
		if (waitpid(server, NULL, WNOHANG)) {
			server = 0;
			die("redis-server did not start; install it, or choose other --peers");
		}
		sleep_ms(START_PAUSE_MS);
	}
	die("redis-server does not answer");
}

static void print_version(redisContext *redis)
{
	redisReply *reply;
	char version[32];
	const char *at;

	redisAppendCommand(redis, "INFO server");
	reply = next_reply(redis);
	at = strstr(reply->str, "redis_version:");
	if (at && sscanf(at, "redis_version:%31s", version) == 1)
		printf("#\tredis\t%s\n", version);
	freeReplyObject(reply);
}

static void redis_prepare(void)
{
	redisContext *redis;
	char *dir;

	if (server)
		return;
	ttl_len = sprintf(ttl_text, "%llu", TTL_MS);
	socket_path = scratch_path("redis.sock");
	dir = scratch_path("");
	server = fork();
	if (server < 0)
		die("cannot fork: %m");
	if (!server) {
		prctl(PR_SET_PDEATHSIG, SIGKILL);
		execlp("redis-server", "redis-server", "--port", "0", "--unixsocket", socket_path,
		       "--dir", dir, "--save", "", "--appendonly", "no", "--logfile", "/dev/null",
		       NULL);
		_exit(127);
	}
	atexit(stop_server);
	redis = connect_to_server();
	print_version(redis);
	redisFree(redis);
	free(dir);
}

/* For another client, once there is a store.  A store's database is its fd. */
const char *redis_socket(void)
{
	return socket_path;
}

static void redis_create(struct store *store)
{
	store->handle = connect_to_server();
	store->fd = __builtin_ctz(~databases_in_use);
	databases_in_use |= 1U << store->fd;
	redisAppendCommand(store->handle, "SELECT %d", store->fd);
	freeReplyObject(next_reply(store->handle));
}

/* The limit is the whole server's, so a cache must be its only store. */
static void set_limit(struct store *store, unsigned long long bytes)
{
	redisAppendCommand(store->handle, "CONFIG SET maxmemory-policy %s",
			   bytes ? "allkeys-lru" : "noeviction");
	redisAppendCommand(store->handle, "CONFIG SET maxmemory %llu", bytes);
	freeReplyObject(next_reply(store->handle));
	freeReplyObject(next_reply(store->handle));
}

/* A cache is limited to the memory that its first keys take, once it has rehashed them. */
static void redis_seal(struct store *store)
{
	unsigned long long bytes;
	redisReply *reply;
	const char *at;

	if (store->set->usage != USAGE_CACHE)
		return;
	sleep_ms(REHASH_MS);
	redisAppendCommand(store->handle, "INFO memory");
	reply = next_reply(store->handle);
	at = strstr(reply->str, "used_memory:");
	if (!at || sscanf(at, "used_memory:%llu", &bytes) != 1)
		die("Redis does not say how much memory it uses");
	freeReplyObject(reply);
	set_limit(store, bytes);
}

static uint64_t redis_entries(struct store *store)
{
	redisAppendCommand(store->handle, "DBSIZE");
	return next_integer(store->handle);
}

static int64_t redis_ms_left(struct store *store, const struct op *op)
{
	redisAppendCommand(store->handle, "PTTL %b", op->key, (size_t)op->key_len);
	return next_integer(store->handle);
}

static void redis_destroy(struct store *store)
{
	if (store->set->usage == USAGE_CACHE)
		set_limit(store, 0);
	redisAppendCommand(store->handle, "FLUSHDB");
	freeReplyObject(next_reply(store->handle));
	redisFree(store->handle);
	databases_in_use &= ~(1U << store->fd);
}

/* Queues one command with the keys of @count operations.  Only one key can have a time. */
static void append(struct store *store, const char *name, unsigned int with, struct op *ops,
		   size_t count)
{
	const char *args[1 + 2 * BATCH];
	size_t lens[1 + 2 * BATCH];
	int n = 0;

	args[n] = name;
	lens[n++] = strlen(name);
	for (size_t i = 0; i < count; i++) {
		args[n] = ops[i].key;
		lens[n++] = ops[i].key_len;
		if (with & WITH_VALUE) {
			args[n] = ops[i].value;
			lens[n++] = store->set->value_len;
		}
	}
	if (with & WITH_PX) {
		args[n] = "PX";
		lens[n++] = 2;
	}
	if (with & WITH_TTL) {
		args[n] = ttl_text;
		lens[n++] = ttl_len;
	}
	if (redisAppendCommandArgv(store->handle, n, args, lens) != REDIS_OK)
		die("out of memory");
}

/* The copy, which a real client could do without, is for the check. */
static void take_value(struct store *store, struct op *op, const redisReply *reply)
{
	op->found = reply->type == REDIS_REPLY_NIL ? -ENOENT : (int)reply->len;
	if (op->found == (int)store->set->value_len)
		memcpy(op->value, reply->str, op->found);
}

static void pipeline(struct store *store, struct op *ops, size_t count, size_t depth, bool write)
{
	unsigned int with = WITH_VALUE | (store->set->ttl_ms ? WITH_PX | WITH_TTL : 0);

	for (size_t first = 0; first < count; first += depth) {
		size_t end = MIN(first + depth, count);

		for (size_t i = first; i < end; i++)
			append(store, write ? "SET" : "GET", write ? with : 0, &ops[i], 1);
		for (size_t i = first; i < end; i++) {
			redisReply *reply = next_reply(store->handle);

			if (!write)
				take_value(store, &ops[i], reply);
			freeReplyObject(reply);
		}
	}
}

static void redis_get(struct store *store, struct op *ops, size_t count)
{
	pipeline(store, ops, count, 1, false);
}

static void redis_put(struct store *store, struct op *ops, size_t count)
{
	pipeline(store, ops, count, 1, true);
}

static void redis_get_batch(struct store *store, struct op *ops, size_t count)
{
	pipeline(store, ops, count, BATCH, false);
}

static void redis_put_batch(struct store *store, struct op *ops, size_t count)
{
	pipeline(store, ops, count, BATCH, true);
}

static void redis_mget(struct store *store, struct op *ops, size_t count)
{
	for (size_t first = 0; first < count; first += BATCH) {
		size_t n = MIN(BATCH, count - first);
		redisReply *reply;

		append(store, "MGET", 0, &ops[first], n);
		reply = next_reply(store->handle);
		for (size_t i = 0; i < MIN(n, reply->elements); i++)
			take_value(store, &ops[first + i], reply->element[i]);
		freeReplyObject(reply);
	}
}

static void redis_mset(struct store *store, struct op *ops, size_t count)
{
	for (size_t first = 0; first < count; first += BATCH) {
		append(store, "MSET", WITH_VALUE, &ops[first], MIN(BATCH, count - first));
		freeReplyObject(next_reply(store->handle));
	}
}

static void redis_expire(struct store *store, struct op *ops, size_t count)
{
	for (struct op *op = ops; op < ops + count; op++) {
		append(store, "PEXPIRE", WITH_TTL, op, 1);
		if (next_integer(store->handle) != 1)
			die("Redis lacks a key that it should renew");
	}
}

/* The cheapest way: only a new counter takes a second command. */
static void redis_incr(struct store *store, struct op *ops, size_t count)
{
	for (struct op *op = ops; op < ops + count; op++) {
		append(store, "INCR", 0, op, 1);
		op->found = next_integer(store->handle);
		if (op->found == 1)
			redis_expire(store, op, 1);
	}
}

static void load_counters(struct store *store, struct op *ops, size_t count)
{
	for (struct op *op = ops; op < ops + count; op++)
		redisAppendCommand(store->handle, "SET %b 1 PX %s", op->key, (size_t)op->key_len,
				   ttl_text);
	while (count--)
		freeReplyObject(next_reply(store->handle));
}

static void redis_load(struct store *store, struct op *ops, size_t count)
{
	if (store->set->usage == USAGE_COUNTERS)
		load_counters(store, ops, count);
	else if (store->set->ttl_ms)
		redis_put_batch(store, ops, count);
	else
		redis_mset(store, ops, count);
}

const struct peer peer_redis = {
	.name = "redis",
	.slow_calls = true,
	.prepare = redis_prepare,
	.create = redis_create,
	.destroy = redis_destroy,
	.load = redis_load,
	.seal = redis_seal,
	.entries = redis_entries,
	.ms_left = redis_ms_left,
	.get = redis_get,
	.put = redis_put,
	.get_batch = redis_get_batch,
	.put_batch = redis_put_batch,
	.incr = redis_incr,
	.expire = redis_expire,
};

const struct peer peer_redis_multi = {
	.name = "redis-multi",
	.prepare = redis_prepare,
	.create = redis_create,
	.destroy = redis_destroy,
	.load = redis_mset,
	.get_batch = redis_mget,
	.put_batch = redis_mset,
};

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

static char *socket_path;
static pid_t server;
static unsigned int databases_in_use;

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

static void redis_create(struct store *store)
{
	store->handle = connect_to_server();
	store->fd = __builtin_ctz(~databases_in_use);
	databases_in_use |= 1U << store->fd;
	redisAppendCommand(store->handle, "SELECT %d", store->fd);
	freeReplyObject(next_reply(store->handle));
}

static void redis_destroy(struct store *store)
{
	redisAppendCommand(store->handle, "FLUSHDB");
	freeReplyObject(next_reply(store->handle));
	redisFree(store->handle);
	databases_in_use &= ~(1U << store->fd);
}

/* Queues one command with the keys, and perhaps the values, of @count operations. */
static void append(struct store *store, const char *name, bool values, struct op *ops, size_t count)
{
	const char *args[1 + 2 * BATCH];
	size_t lens[1 + 2 * BATCH];
	int n = 0;

	args[n] = name;
	lens[n++] = strlen(name);
	for (size_t i = 0; i < count; i++) {
		args[n] = ops[i].key;
		lens[n++] = ops[i].key_len;
		if (values) {
			args[n] = ops[i].value;
			lens[n++] = store->set->value_len;
		}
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
	for (size_t first = 0; first < count; first += depth) {
		size_t end = MIN(first + depth, count);

		for (size_t i = first; i < end; i++)
			append(store, write ? "SET" : "GET", write, &ops[i], 1);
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

		append(store, "MGET", false, &ops[first], n);
		reply = next_reply(store->handle);
		for (size_t i = 0; i < MIN(n, reply->elements); i++)
			take_value(store, &ops[first + i], reply->element[i]);
		freeReplyObject(reply);
	}
}

static void redis_mset(struct store *store, struct op *ops, size_t count)
{
	for (size_t first = 0; first < count; first += BATCH) {
		append(store, "MSET", true, &ops[first], MIN(BATCH, count - first));
		freeReplyObject(next_reply(store->handle));
	}
}

const struct peer peer_redis = {
	.name = "redis",
	.slow_calls = true,
	.prepare = redis_prepare,
	.create = redis_create,
	.destroy = redis_destroy,
	.load = redis_mset,
	.get = redis_get,
	.put = redis_put,
	.get_batch = redis_get_batch,
	.put_batch = redis_put_batch,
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

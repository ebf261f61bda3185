// SPDX-License-Identifier: MIT
/* The commands that are one operation on one key. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "commands.h"
#include "explain.h"
#include "feature.h"
#include "key.h"
#include "output.h"
#include "parse.h"
#include "report.h"

#define FIRST_BUFFER 65536

struct span key_parse(const char *text)
{
	struct span key = { text, strlen(text) };

	if (!key.len)
		die("the key is empty; a key is 1 to %d bytes", KDICT_KEY_MAX);
	if (key.len > KDICT_KEY_MAX)
		die("the key is too long, at %zu bytes; the limit is %d", key.len, KDICT_KEY_MAX);
	return key;
}

struct span key_parse_prefix(const char *text)
{
	struct span prefix = { text, strlen(text) };

	if (prefix.len > KDICT_KEY_MAX)
		die("--prefix is too long; a key is at most %d bytes", KDICT_KEY_MAX);
	return prefix;
}

static void add_newer_flag(struct kdict_op *op, uint16_t flag, const char *option)
{
	require_op_flag(flag, option);
	op->flags |= flag;
}

static struct kdict_op new_op(const struct args *args, enum kdict_op_code code)
{
	struct span key = key_parse(args->operand[0]);
	struct kdict_op op = { .code = code, .key = (uintptr_t)key.data, .key_len = key.len };

	if (args->option[OPT_OLD])
		op.flags |= KDICT_F_OLD;
	if (args->option[OPT_IF_ABSENT] || args->option[OPT_ABSENT])
		op.flags |= KDICT_F_IF_ABSENT;
	if (args->option[OPT_IF_PRESENT])
		op.flags |= KDICT_F_IF_PRESENT;
	if (args->option[OPT_IF_VERSION]) {
		op.flags |= KDICT_F_IF_VERSION;
		op.if_version = parse_unsigned("--if-version", args->option[OPT_IF_VERSION]);
	}
	if (args->option[OPT_CHANGED_FROM]) {
		op.flags |= KDICT_F_CHANGED;
		op.if_version = parse_unsigned("--changed-from", args->option[OPT_CHANGED_FROM]);
	}
	op.ttl_ms = parse_ttl_ms("--ttl", args->option[OPT_TTL]);
	return op;
}

/* Runs @op, prints the value if it asks for one, and returns the exit status. */
static int run(const struct args *args, enum table_use use, struct kdict_op *op)
{
	bool wants_value = op->code == KDICT_OP_GET || (op->flags & KDICT_F_OLD);
	struct table table = table_open(args, use);
	char *buf = NULL;
	int err;

	op->result.len = FIRST_BUFFER;
	do {
		if (wants_value) {
			buf = must(realloc(buf, op->result.len));
			op->buf = (uintptr_t)buf;
			op->buf_size = op->result.len;
		}
		err = kdict_run(table.handle, op);
	} while (err == -ERANGE || err == -EINTR);

	if (err && err != -ENOENT && err != -EEXIST && err != -ECANCELED && err != -ETIMEDOUT)
		die_using(&table, err);
	if (!err && wants_value && (op->result.flags & KDICT_R_FOUND)) {
		if (args->option[OPT_WITH_VERSION])
			printf("%llu\t", (unsigned long long)op->result.version);
		output_value((struct span){ buf, op->result.len });
	}
	free(buf);
	return err ? EXIT_NO : EXIT_DONE;
}

static struct span read_value(void)
{
	/* Only the pages that are read into cost memory. */
	char *value = must(malloc(KDICT_VALUE_MAX + 1));
	size_t len = fread(value, 1, KDICT_VALUE_MAX + 1, stdin);

	if (ferror(stdin))
		die("cannot read the value from standard input: %m");
	if (len > KDICT_VALUE_MAX)
		die("the value is too long; the limit is 16 MiB");
	return (struct span){ value, len };
}

int cmd_put(const struct args *args)
{
	struct kdict_op op = new_op(args, KDICT_OP_PUT);
	const char *given = args->operand[1];
	struct span value;

	args_at_most_one(args, OPT(IF_ABSENT) | OPT(IF_PRESENT) | OPT(IF_VERSION));
	if (args->option[OPT_KEEP_TTL])
		add_newer_flag(&op, KDICT_F_KEEP_TTL, "--keep-ttl");
	value = given ? (struct span){ given, strlen(given) } : read_value();
	op.value = (uintptr_t)value.data;
	op.value_len = value.len;
	return run(args, TABLE_ADD, &op);
}

int cmd_get(const struct args *args)
{
	struct kdict_op op = new_op(args, KDICT_OP_GET);

	if (!args->option[OPT_TTL])
		return run(args, TABLE_READ, &op);
	add_newer_flag(&op, KDICT_F_RENEW, "get --ttl");
	return run(args, TABLE_CHANGE, &op);
}

int key_remove(const struct args *args)
{
	struct kdict_op op = new_op(args, KDICT_OP_REMOVE);

	return run(args, TABLE_CHANGE, &op);
}

int cmd_incr(const struct args *args)
{
	struct kdict_op op = new_op(args, KDICT_OP_INCR);
	int status;

	op.delta = args->operand[1] ? parse_signed("DELTA", args->operand[1]) : 1;
	if (args->option[OPT_ENSURE_TTL]) {
		if (!op.ttl_ms)
			die("--ensure-ttl needs --ttl, with the time that the counter is to get");
		add_newer_flag(&op, KDICT_F_ENSURE_TTL, "--ensure-ttl");
	}
	if (args->option[OPT_IF_PRESENT])
		require_feature(KDICT_FEATURE_INCR_IF, "incr --if-present");
	status = run(args, args->option[OPT_IF_PRESENT] ? TABLE_CHANGE : TABLE_ADD, &op);
	if (status == EXIT_DONE)
		printf("%lld\n", (long long)op.result.counter);
	return status;
}

int cmd_expire(const struct args *args)
{
	struct kdict_op op = new_op(args, KDICT_OP_EXPIRE);

	op.ttl_ms = parse_ttl_ms("expire", args->operand[1]);
	return run(args, TABLE_CHANGE, &op);
}

int cmd_ttl(const struct args *args)
{
	struct kdict_op op = new_op(args, KDICT_OP_PEEK);
	int status = run(args, TABLE_READ, &op);
	unsigned long long ms = op.result.ttl_ms;

	if (status != EXIT_DONE)
		return status;
	if (!ms)
		puts(args->option[OPT_SECONDS] ? "-1" : "never");
	else if (args->option[OPT_SECONDS])
		printf("%llu\n", (ms + 999) / 1000);
	else
		printf("%llu.%03llus\n", ms / 1000, ms % 1000);
	return EXIT_DONE;
}

int cmd_wait(const struct args *args)
{
	struct kdict_op op = new_op(args, KDICT_OP_WAIT);

	args_at_most_one(args, OPT(ABSENT) | OPT(CHANGED_FROM));
	op.timeout_ns = parse_timeout_ns("--timeout", args->option[OPT_TIMEOUT]);
	return run(args, TABLE_WAIT, &op);
}

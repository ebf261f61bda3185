// SPDX-License-Identifier: MIT
/*
 * kdict lock: a lease that lasts as long as a command's work.
 *
 * The command cannot hold the descriptor itself: it might close it, or leave it
 * to a child that lives on.  Two other processes hold it: this one, and its child
 * the keeper, which is the command's parent.  If either is killed, the other ends
 * the command's processes before it lets go.
 *
 * This one stands for the command: it passes signals on, and has its status.  It
 * ends the lease before it exits, so whoever runs next finds the key free.
 */
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>

#include "commands.h"
#include "descendants.h"
#include "explain.h"
#include "keeper.h"
#include "key.h"
#include "parse.h"
#include "relay.h"
#include "report.h"

/* Until the command has ended.  @caught gets every signal that was meant for it. */
static void pass_signals_on(const struct keeper *keeper, int relay, sigset_t *caught)
{
	struct signalfd_siginfo info;

	sigemptyset(caught);
	while (relay_next(relay, keeper->socket, &info)) {
		int number = info.ssi_signo;

		if (number == SIGCHLD)
			continue;
		sigaddset(caught, number);
		/* What is typed at the terminal has reached the command already. */
		if (info.ssi_code != SI_KERNEL || (number != SIGINT && number != SIGQUIT))
			kill(keeper->pid, number);
	}
}

/* A command that cleans up after a signal says so by exiting with 128 plus its number. */
static bool ended_by_signal(int status, const sigset_t *caught)
{
	return WIFSIGNALED(status) ||
	       sigismember(caught, WEXITSTATUS(status) - EXIT_SIGNALLED) == 1;
}

/* Returns the command's wait status, once the lease may go. */
static int supervise(const struct keeper *keeper, const struct descendants *descendants, int relay)
{
	int status, keeper_status;
	sigset_t caught;
	bool reported;

	pass_signals_on(keeper, relay, &caught);
	reported = keeper_report(keeper, &status);
	if (reported && !ended_by_signal(status, &caught)) {
		keeper_dismiss(keeper);
		return status;
	}
	keeper_status = keeper_abort(keeper);
	if (keeper_status)
		descendants_end(descendants, keeper->command);
	return reported ? status : keeper_status;
}

/* A shell stops its loop at ^C only if the child died of it. */
static void die_of_interrupt(void)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGINT);
	raise(SIGINT);
	sigprocmask(SIG_UNBLOCK, &set, NULL);
}

int cmd_lock(const struct args *args)
{
	int64_t timeout = parse_timeout_ns("--timeout", args->option[OPT_TIMEOUT]);
	const char *busy = args->option[OPT_BUSY_STATUS];
	int busy_status = busy ? parse_exit_status("--busy-status", busy) : EXIT_NO;
	struct span key = key_parse(args->operand[0]);
	struct descendants descendants;
	int err, relay, status, len;
	struct keeper keeper;
	struct table table;
	uint64_t version;
	char pid[16];

	if (args->before_dashes > 1)
		die("put -- before the command; usage: kdict lock KEY -- COMMAND...");
	table = table_open(args, TABLE_ADD);
	descendants_adopt(&descendants);
	keeper_fork(&keeper, args->operand + 1, table.handle);

	len = snprintf(pid, sizeof(pid), "%d", keeper.command);
	err = kdict_lock(table.handle, key.data, key.len, pid, len, timeout, &version);
	if (err) {
		keeper_abort(&keeper);
		if (err != -ETIMEDOUT)
			die_using(&table, err);
		return busy_status;
	}

	relay = relay_open();
	keeper_start(&keeper, table.handle);
	status = supervise(&keeper, &descendants, relay);

	err = kdict_unlock(table.handle, key.data, key.len, version);
	if (err == -ECANCELED || err == -EIDRM)
		note("warning: the lock '%s' was overwritten or removed while the command ran",
		     key.data);

	if (WIFEXITED(status))
		return WEXITSTATUS(status);
	if (WTERMSIG(status) == SIGINT)
		die_of_interrupt();
	return EXIT_SIGNALLED + WTERMSIG(status);
}

// SPDX-License-Identifier: MIT
/*
 * kdict lock: a lease that lasts exactly as long as a command.
 *
 * The command cannot hold the descriptor itself: it might close it, or leave it
 * to a child that lives on.  Two other processes hold it.
 *
 * This one waits for the command and ends the lease before it exits, so whoever
 * runs next finds the key free.  It stands for the command: signals are passed
 * on, and if it is killed the kernel kills the command.
 *
 * The keeper is for that case.  A dying process closes its files before its
 * children are signalled, and a set-user-ID command is not signalled at all, so
 * the keeper holds the lease until the command has really gone.
 */
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "commands.h"
#include "explain.h"
#include "key.h"
#include "parse.h"
#include "report.h"

/* As a shell reports them. */
#define EXIT_CANNOT_RUN	126
#define EXIT_NOT_FOUND	127
#define EXIT_SIGNALLED	128

static __noreturn void run_command(char **argv, int gate)
{
	char go;
	int err;

	/* The parent, which holds the lease, answers only if it outlived the prctl(). */
	if (prctl(PR_SET_PDEATHSIG, SIGKILL) || send(gate, "", 1, MSG_NOSIGNAL) != 1 ||
	    read(gate, &go, 1) != 1)
		_exit(EXIT_ERROR);
	execvp(argv[0], argv);
	err = errno;
	note("cannot run '%s': %m", argv[0]);
	_exit(err == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN);
}

/* The command's pid goes in the lease, so it is forked first and held at *gate. */
static pid_t fork_command(char **argv, struct kdict *handle, int *gate)
{
	int ends[2];
	char ready;
	pid_t pid;

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends))
		die("cannot make a socket pair: %m");
	pid = fork();
	if (pid < 0)
		die("cannot fork: %m");
	if (!pid) {
		kdict_close(handle);
		close(ends[0]);
		run_command(argv, ends[1]);
	}
	close(ends[1]);
	/* Ignoring it, which can be inherited, would lose the command's status. */
	signal(SIGCHLD, SIG_DFL);
	if (read(ends[0], &ready, 1) != 1)
		die("the command's process ended before it could start");
	*gate = ends[0];
	return pid;
}

static pid_t fork_keeper(pid_t command, int gate)
{
	struct pollfd exited = { .fd = syscall(SYS_pidfd_open, command, 0), .events = POLLIN };
	sigset_t all;
	pid_t pid;

	if (exited.fd < 0)
		die("cannot watch the command's process: %m");
	pid = fork();
	if (pid < 0)
		die("cannot fork: %m");
	if (pid) {
		/* Out of reach of a signal to the command's process group, before that runs. */
		setpgid(pid, pid);
		close(exited.fd);
		return pid;
	}

	sigfillset(&all);
	sigprocmask(SIG_SETMASK, &all, NULL);
	close(gate);
	/* Or a reader would not see the end of a stream that the command closes. */
	for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
		close(fd);
	while (poll(&exited, 1, -1) < 0)
		;
	_exit(EXIT_DONE);
}

static void block_signals(sigset_t *set)
{
	static const int signals[] = {
		SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM,
	};

	sigemptyset(set);
	for (size_t i = 0; i < ARRAY_SIZE(signals); i++)
		sigaddset(set, signals[i]);
	sigprocmask(SIG_BLOCK, set, NULL);
}

static int wait_for_command(pid_t command, const sigset_t *signals)
{
	siginfo_t info;
	int status;

	while (waitpid(command, &status, WNOHANG) != command) {
		int number = sigwaitinfo(signals, &info);

		if (number < 0 || number == SIGCHLD)
			continue;
		/* What is typed at the terminal has reached the command already. */
		if (info.si_code != SI_KERNEL || (number != SIGINT && number != SIGQUIT))
			kill(command, number);
	}
	return status;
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
	struct span key = key_operand(args);
	int err, gate, status, len;
	pid_t command, keeper;
	struct table table;
	uint64_t version;
	sigset_t signals;
	char pid[16];

	if (args->before_dashes > 1)
		die("put -- before the command; usage: kdict lock KEY -- COMMAND...");
	table = table_open(args, TABLE_ADD);
	command = fork_command(args->operand + 1, table.handle, &gate);

	len = snprintf(pid, sizeof(pid), "%d", command);
	err = kdict_lock(table.handle, key.data, key.len, pid, len, timeout, &version);
	if (err) {
		close(gate);
		waitpid(command, NULL, 0);
		if (err != -ETIMEDOUT)
			die_using(&table, err);
		return EXIT_NO;
	}

	block_signals(&signals);
	keeper = fork_keeper(command, gate);
	send(gate, "", 1, MSG_NOSIGNAL);
	status = wait_for_command(command, &signals);

	err = kdict_unlock(table.handle, key.data, key.len, version);
	if (err == -ECANCELED || err == -EIDRM)
		note("warning: the lock '%s' was overwritten or removed while the command ran",
		     key.data);
	kill(keeper, SIGKILL);
	waitpid(keeper, NULL, 0);

	if (WIFEXITED(status))
		return WEXITSTATUS(status);
	if (WTERMSIG(status) == SIGINT)
		die_of_interrupt();
	return EXIT_SIGNALLED + WTERMSIG(status);
}

// SPDX-License-Identifier: MIT
/*
 * The keeper: the process between kdict lock and its command.  It holds the lease
 * too, and so can end the command's processes in peace when kdict has been killed.
 *
 * The two talk over a socket:
 *
 *	keeper:	the pid of the command, which is forked but held back
 *	kdict:	the table's descriptor, with the lease; the command starts
 *	keeper:	the command's wait status
 *
 * If kdict's end closes, at any point, the keeper ends all that runs and exits.
 *
 * The command stays in kdict's process group, and so keeps the terminal.  The keeper
 * moves to a new session, beyond a signal to that group.  A new group would not do:
 * a parent elsewhere in the session keeps the kernel from seeing a job as orphaned,
 * and one that was stopped would hold its lock for ever after a logout.
 */
#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "descendants.h"
#include "keeper.h"
#include "relay.h"
#include "report.h"

/* The control part of a message that carries one descriptor. */
union rights {
	struct cmsghdr header;
	char bytes[CMSG_SPACE(sizeof(int))];
};

/* Returns, in the parent, the child's pid.  Each has its end of a socket in *@socket. */
static pid_t fork_connected(int *socket)
{
	int ends[2];
	pid_t pid;

	if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends))
		die("cannot make a socket pair: %m");
	pid = fork();
	if (pid < 0)
		die("cannot fork: %m");
	*socket = ends[!pid];
	close(ends[!!pid]);
	/* Ignoring it, which can be inherited, would lose the child's status. */
	if (pid)
		signal(SIGCHLD, SIG_DFL);
	return pid;
}

static bool send_number(int socket, int number)
{
	return send(socket, &number, sizeof(number), MSG_NOSIGNAL) == sizeof(number);
}

static bool receive_number(int socket, int *number)
{
	return recv(socket, number, sizeof(*number), 0) == sizeof(*number);
}

static __noreturn void run_command(char **argv, int gate)
{
	int keeper, err;

	if (prctl(PR_SET_PDEATHSIG, SIGKILL) || !receive_number(gate, &keeper) ||
	    getppid() != keeper)
		_exit(EXIT_ERROR);
	execvp(argv[0], argv);
	err = errno;
	note("cannot run '%s': %m", argv[0]);
	_exit(err == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN);
}

/* The descriptor is never used: it only has to stay open. */
static bool receive_lease(int socket)
{
	union rights rights;
	char byte;
	struct msghdr message = {
		.msg_iov = &(struct iovec){ &byte, 1 }, .msg_iovlen = 1,
		.msg_control = &rights, .msg_controllen = sizeof(rights),
	};

	if (recvmsg(socket, &message, 0) != 1)
		return false;
	if (CMSG_FIRSTHDR(&message))
		return true;
	note("cannot take over the table's descriptor; raise 'ulimit -n'");
	return false;
}

/* Until kdict's end of the socket closes.  Returns whether the command still runs. */
static bool watch_command(pid_t command, int relay, int socket)
{
	struct signalfd_siginfo info;
	bool running = true;
	int status;
	pid_t pid;

	while (relay_next(relay, socket, &info)) {
		if (running && info.ssi_signo != SIGCHLD)
			kill(command, info.ssi_signo);
		while ((pid = waitpid(-1, &status, WNOHANG)) > 0) {
			if (running && pid == command) {
				running = false;
				send_number(socket, status);
			}
		}
	}
	return running;
}

static __noreturn void run_keeper(char **argv, int socket)
{
	struct descendants descendants;
	pid_t command;
	int gate, relay;
	sigset_t all;

	descendants_adopt(&descendants);
	command = fork_connected(&gate);
	if (!command) {
		close(socket);
		run_command(argv, gate);
	}

	sigfillset(&all);
	sigprocmask(SIG_SETMASK, &all, NULL);
	relay = relay_open();
	setsid();
	/* So that "killall -9 kdict" leaves one of the two. */
	prctl(PR_SET_NAME, "lock-keeper");
	close(STDIN_FILENO);
	close(STDOUT_FILENO);

	if (!send_number(socket, command) || !receive_lease(socket)) {
		kill(command, SIGKILL);
		waitpid(command, NULL, 0);
		_exit(EXIT_ERROR);
	}
	send_number(gate, getpid());
	/* The SIGCHLD of a command that died before relay_open() is lost. */
	raise(SIGCHLD);
	if (watch_command(command, relay, socket))
		kill(command, SIGKILL);
	descendants_end(&descendants, command);
	_exit(EXIT_DONE);
}

/* The command's pid goes in the lease, so it is forked first, to wait for keeper_start(). */
void keeper_fork(struct keeper *keeper, char **argv, struct kdict *handle)
{
	keeper->pid = fork_connected(&keeper->socket);
	if (!keeper->pid) {
		kdict_close(handle);
		run_keeper(argv, keeper->socket);
	}
	if (!receive_number(keeper->socket, &keeper->command))
		die("the command's process ended before it could start");
}

/* An inherited descriptor would not do: the table may have been replaced during the wait. */
void keeper_start(const struct keeper *keeper, struct kdict *handle)
{
	union rights rights = { .header = {
		.cmsg_len = CMSG_LEN(sizeof(int)), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS,
	} };
	char byte = 0;
	struct msghdr message = {
		.msg_iov = &(struct iovec){ &byte, 1 }, .msg_iovlen = 1,
		.msg_control = &rights, .msg_controllen = sizeof(rights),
	};
	int fd = kdict_fd(handle);

	memcpy(CMSG_DATA(&rights.header), &fd, sizeof(fd));
	if (sendmsg(keeper->socket, &message, MSG_NOSIGNAL) != 1)
		die("cannot start the command: %m");
}

/* Sleeps for the command's wait status.  False if the keeper died first. */
bool keeper_report(const struct keeper *keeper, int *status)
{
	return receive_number(keeper->socket, status);
}

/* Ends the keeper alone. */
void keeper_dismiss(const struct keeper *keeper)
{
	kill(keeper->pid, SIGKILL);
	waitpid(keeper->pid, NULL, 0);
}

/* Has the keeper end all that runs, and sleeps until then.  Returns its wait status. */
int keeper_abort(const struct keeper *keeper)
{
	int status;

	close(keeper->socket);
	waitpid(keeper->pid, &status, 0);
	return status;
}

// SPDX-License-Identifier: MIT
/*
 * Ending a command's descendants, but for daemons in sessions of their own.
 *
 * A walk of the process tree can miss a process that is forked or orphaned
 * meanwhile, but it cannot miss them all.  As a subreaper, this process has the
 * topmost of them for a child, and a child stays listed, dead or alive, until it
 * is reaped.  So reaping and walking take turns until a walk finds nothing.
 */
#include <errno.h>
#include <glob.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "descendants.h"
#include "report.h"

#define GRACE_MS	2000	/* from SIGTERM to SIGKILL */
#define WALK_EVERY_MS	100	/* only a child's end is signalled */

static bool pids_have(const struct pids *pids, pid_t pid)
{
	for (size_t i = 0; i < pids->count; i++)
		if (pids->pid[i] == pid)
			return true;
	return false;
}

static void pids_add(struct pids *pids, pid_t pid)
{
	if (pids->count == pids->size) {
		pids->size = 2 * pids->size ?: 64;
		pids->pid = must(reallocarray(pids->pid, pids->size, sizeof(pid)));
	}
	pids->pid[pids->count++] = pid;
}

/* Adds those not in @pids or @except yet.  False if they cannot be listed. */
static bool add_children(struct pids *pids, pid_t parent, const struct pids *except)
{
	bool listed = false;
	char pattern[64];
	glob_t threads;
	pid_t pid;

	snprintf(pattern, sizeof(pattern), "/proc/%d/task/*/children", parent);
	if (glob(pattern, GLOB_NOSORT, NULL, &threads))
		return false;
	for (size_t i = 0; i < threads.gl_pathc; i++) {
		FILE *list = fopen(threads.gl_pathv[i], "re");

		if (!list)
			continue;
		while (fscanf(list, "%d", &pid) == 1)
			if (!pids_have(pids, pid) && !pids_have(except, pid))
				pids_add(pids, pid);
		listed = !ferror(list);
		fclose(list);
	}
	globfree(&threads);
	return listed;
}

static bool add_own_children(struct pids *pids, const struct pids *except)
{
	char self[16] = "";

	/* In the /proc of another pid namespace, the numbers mean other processes. */
	return readlink("/proc/self", self, sizeof(self) - 1) > 0 && atoi(self) == getpid() &&
	       add_children(pids, getpid(), except);
}

/* Lists parents before their children, so that a script is stopped before its step. */
static bool walk(struct pids *found, const struct pids *except)
{
	size_t next = 0;

	found->count = 0;
	/* The second round is for those orphaned during the first. */
	for (int round = 0; round < 2; round++) {
		if (!add_own_children(found, except))
			return false;
		for (; next < found->count; next++)
			add_children(found, found->pid[next], except);
	}
	return true;
}

static bool is_own_child(pid_t pid)
{
	siginfo_t info;

	return !waitid(P_PID, pid, &info, WEXITED | WNOHANG | WNOWAIT);
}

static bool has_exited(pid_t pid)
{
	struct pollfd process = { .fd = syscall(SYS_pidfd_open, pid, 0), .events = POLLIN };
	bool exited;

	if (process.fd < 0)
		return errno == ESRCH;
	exited = poll(&process, 1, 0) > 0;
	close(process.fd);
	return exited;
}

static bool must_end(const struct descendants *descendants, pid_t command, pid_t pid)
{
	pid_t session = getsid(pid);

	if (session < 0)
		return errno != ESRCH;
	/* A command that starts a session does not become a daemon by that. */
	if (session != descendants->session && session != command)
		return false;
	/* A zombie of a daemon's might never be reaped. */
	return is_own_child(pid) || !has_exited(pid);
}

/* Returns whether any child is left. */
static bool reap(void)
{
	pid_t pid;

	while ((pid = waitpid(-1, NULL, WNOHANG)) > 0)
		;
	return !pid;
}

/* Call it before forking the command, or the process that will. */
void descendants_adopt(struct descendants *descendants)
{
	siginfo_t info;

	*descendants = (struct descendants){ .session = getsid(0) };
	if (!waitid(P_ALL, 0, &info, WEXITED | WNOHANG | WNOWAIT))
		add_own_children(&descendants->inherited, &(struct pids){});
	if (prctl(PR_SET_CHILD_SUBREAPER, 1))
		die("cannot adopt the command's orphans: %m");
}

/* Drops from @found those that may stay.  Returns whether any is left. */
static bool select_victims(struct pids *found, const struct descendants *descendants, pid_t command)
{
	size_t count = 0;

	for (size_t i = 0; i < found->count; i++)
		if (must_end(descendants, command, found->pid[i]))
			found->pid[count++] = found->pid[i];
	found->count = count;
	return count;
}

/* Each gets one SIGTERM.  A newcomer gets it once orphaned: till then it may be cleaning up. */
static void ask_to_end(const struct pids *victims, struct pids *asked)
{
	bool first = !asked->count;

	for (size_t i = 0; i < victims->count; i++) {
		pid_t pid = victims->pid[i];

		if (pids_have(asked, pid) || !(first || is_own_child(pid)))
			continue;
		kill(pid, SIGTERM);
		kill(pid, SIGCONT);
		pids_add(asked, pid);
	}
}

/* Sleeps until they have all gone, however long those that cannot be signalled take. */
void descendants_end(const struct descendants *descendants, pid_t command)
{
	const struct timespec interval = { .tv_nsec = WALK_EVERY_MS * 1000000 };
	uint64_t deadline = clock_ms(CLOCK_MONOTONIC) + GRACE_MS;
	struct pids found = {}, asked = {};
	bool warned = false;
	sigset_t child;

	sigemptyset(&child);
	sigaddset(&child, SIGCHLD);
	sigprocmask(SIG_BLOCK, &child, NULL);

	while (reap()) {
		if (!walk(&found, &descendants->inherited)) {
			if (!warned)
				note("warning: /proc does not list the command's processes; waiting for them to end");
			warned = true;
		} else if (!select_victims(&found, descendants, command)) {
			break;
		} else if (clock_ms(CLOCK_MONOTONIC) < deadline) {
			ask_to_end(&found, &asked);
		} else {
			for (size_t i = 0; i < found.count; i++)
				kill(found.pid[i], SIGKILL);
		}
		sigtimedwait(&child, NULL, &interval);
	}
	free(found.pid);
	free(asked.pid);
}

// SPDX-License-Identifier: MIT
/* Catching the signals that kdict lock passes on, and SIGCHLD. */
#include <poll.h>
#include <signal.h>
#include <unistd.h>

#include "relay.h"
#include "report.h"

/* Blocks them, and returns a descriptor for relay_next(). */
int relay_open(void)
{
	static const int signals[] = {
		SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGALRM,
	};
	sigset_t set;
	int relay;

	sigemptyset(&set);
	for (size_t i = 0; i < ARRAY_SIZE(signals); i++)
		sigaddset(&set, signals[i]);
	sigprocmask(SIG_BLOCK, &set, NULL);
	relay = signalfd(-1, &set, SFD_CLOEXEC | SFD_NONBLOCK);
	if (relay < 0)
		die("cannot catch signals: %m");
	return relay;
}

/* Sleeps for a signal.  False once none is pending and @socket is readable or closed. */
bool relay_next(int relay, int socket, struct signalfd_siginfo *info)
{
	struct pollfd fds[] = {
		{ .fd = socket, .events = POLLIN },
		{ .fd = relay, .events = POLLIN },
	};

	while (read(relay, info, sizeof(*info)) != sizeof(*info)) {
		if (fds[0].revents)
			return false;
		poll(fds, ARRAY_SIZE(fds), -1);
	}
	return true;
}

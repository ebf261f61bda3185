/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_RELAY_H
#define KDICT_CLI_RELAY_H

#include <sys/signalfd.h>

#include "util.h"

int relay_open(void);
bool relay_next(int relay, int socket, struct signalfd_siginfo *info);

#endif /* KDICT_CLI_RELAY_H */

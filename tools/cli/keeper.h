/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_KEEPER_H
#define KDICT_CLI_KEEPER_H

#include "kdict.h"
#include "util.h"

/* As a shell reports them. */
#define EXIT_CANNOT_RUN	126
#define EXIT_NOT_FOUND	127
#define EXIT_SIGNALLED	128

/**
 * struct keeper - the process that runs a lock's command, as its parent sees it
 * @pid: the keeper, which passes signals on to the command
 * @command: the keeper's child
 * @socket: readable once the command or the keeper has ended
 */
struct keeper {
	pid_t pid;
	pid_t command;
	int socket;
};

void keeper_fork(struct keeper *keeper, char **argv, struct kdict *handle);
void keeper_start(const struct keeper *keeper, struct kdict *handle);
bool keeper_report(const struct keeper *keeper, int *status);
void keeper_dismiss(const struct keeper *keeper);
int keeper_abort(const struct keeper *keeper);

#endif /* KDICT_CLI_KEEPER_H */

/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_DESCENDANTS_H
#define KDICT_CLI_DESCENDANTS_H

#include <sys/types.h>

#include "util.h"

struct pids {
	pid_t *pid;
	size_t count, size;
};

/**
 * struct descendants - what tells a command's processes from others below this one
 * @session: the session that the command starts in
 * @inherited: children that this process had already, as after "job & exec kdict"
 */
struct descendants {
	pid_t session;
	struct pids inherited;
};

void descendants_adopt(struct descendants *descendants);
void descendants_end(const struct descendants *descendants, pid_t command);

#endif /* KDICT_CLI_DESCENDANTS_H */

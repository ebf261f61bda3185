/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_KEY_H
#define KDICT_CLI_KEY_H

#include "args.h"

struct span key_operand(const struct args *args);

#endif /* KDICT_CLI_KEY_H */

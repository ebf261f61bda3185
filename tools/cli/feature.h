/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_FEATURE_H
#define KDICT_CLI_FEATURE_H

#include "util.h"

bool module_lacks(uint32_t feature);

/* Each exits with a message that names @what if the loaded module lacks it. */
void require_feature(uint32_t feature, const char *what);
void require_op_flag(uint32_t flag, const char *what);

#endif /* KDICT_CLI_FEATURE_H */

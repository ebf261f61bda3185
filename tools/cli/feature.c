// SPDX-License-Identifier: MIT
/*
 * What the loaded module supports; after an upgrade it can be older than the command.
 * One that cannot be asked lacks nothing: the request itself then shows the cause.
 */
#include "feature.h"
#include "kdict.h"
#include "report.h"

static __noreturn void die_too_old(const char *what)
{
	die("the loaded kdict module is too old for %s; upgrade and reload it", what);
}

bool module_lacks(uint32_t feature)
{
	struct kdict_info info;

	return !kdict_info(&info) && !(info.features & feature);
}

void require_feature(uint32_t feature, const char *what)
{
	if (module_lacks(feature))
		die_too_old(what);
}

void require_op_flag(uint32_t flag, const char *what)
{
	struct kdict_info info;

	if (!kdict_info(&info) && !(info.op_flags & flag))
		die_too_old(what);
}

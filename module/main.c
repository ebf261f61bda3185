// SPDX-License-Identifier: GPL-2.0-only
/* kdict: hash tables that the processes of one host share. */
#include <linux/module.h>

#include "device/device.h"
#include "reclaim/reclaim.h"
#include "registry/registry.h"

static int __init kdict_init(void)
{
	int err;

	kdict_notify_start();
	err = kdict_memory_init();
	if (err)
		return err;
	err = kdict_shrinker_init();
	if (err)
		goto exit_memory;
	err = kdict_registry_init();
	if (err)
		goto exit_shrinker;
	err = kdict_control_init();
	if (err)
		goto exit_registry;
	return 0;

exit_registry:
	kdict_registry_exit();
exit_shrinker:
	kdict_shrinker_exit();
exit_memory:
	kdict_memory_exit();
	return err;
}

/* Every descriptor, named table and client module holds this module: no table is left. */
static void __exit kdict_exit(void)
{
	kdict_control_exit();
	kdict_registry_exit();
	/* The last table of a namespace may still be on its way out. */
	flush_workqueue(kdict_wq);
	kdict_shrinker_exit();
	kdict_memory_exit();
}

module_init(kdict_init);
module_exit(kdict_exit);

MODULE_DESCRIPTION("Hash tables shared between processes");
MODULE_LICENSE("GPL");
MODULE_VERSION(KDICT_VERSION);

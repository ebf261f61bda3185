// SPDX-License-Identifier: GPL-2.0-only
/* kdict: hash tables that the processes of one host share. */
#include <linux/module.h>

#include "device/device.h"
#include "memory/deferred.h"
#include "registry/registry.h"

static int __init kdict_init(void)
{
	int err;

	kdict_account_init();
	err = kdict_entry_init();
	if (err)
		return err;
	err = kdict_deferred_init();
	if (err)
		goto exit_entry;
	err = kdict_registry_init();
	if (err)
		goto exit_deferred;
	err = kdict_control_init();
	if (err)
		goto exit_registry;
	return 0;

exit_registry:
	kdict_registry_exit();
exit_deferred:
	kdict_deferred_exit();
exit_entry:
	kdict_entry_exit();
	return err;
}

/* Every descriptor, named table and client module holds this module: no table is left. */
static void __exit kdict_exit(void)
{
	kdict_control_exit();
	kdict_registry_exit();
	kdict_deferred_exit();
	kdict_entry_exit();
	kdict_account_exit();
}

module_init(kdict_init);
module_exit(kdict_exit);

MODULE_DESCRIPTION("Hash tables shared between processes");
MODULE_LICENSE("GPL");

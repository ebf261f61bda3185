// SPDX-License-Identifier: GPL-2.0-only
/* /dev/kdict: requests that go by name. */
#include <linux/cred.h>
#include <linux/miscdevice.h>
#include <linux/module.h>

#include "device.h"
#include "registry/registry.h"
#include "uaccess.h"

static long control_info(unsigned int cmd, void __user *arg)
{
	struct kdict_account *account = kdict_account_of(current_fsuid());
	struct kdict_info info = {
		.abi_version = KDICT_ABI_VERSION,
		.features = KDICT_FEATURE_EXPIRY | KDICT_FEATURE_EVICT | KDICT_FEATURE_LEASE |
			    KDICT_FEATURE_POLL | KDICT_FEATURE_FREEZE | KDICT_FEATURE_RECLAIM |
			    KDICT_FEATURE_ALTER | KDICT_FEATURE_PRUNE | KDICT_FEATURE_METRICS |
			    KDICT_FEATURE_INCR_IF | (KDICT_CAN_MAP ? KDICT_FEATURE_MAPPED : 0),
		.op_codes = KDICT_OP_CODES,
		.op_flags = KDICT_OP_FLAGS,
		.key_max = KDICT_KEY_MAX,
		.value_max = KDICT_VALUE_MAX,
		.batch_max = KDICT_BATCH_MAX,
		.image_format = KDICT_IMAGE_FORMAT,
	};

	if (IS_ERR(account))
		return PTR_ERR(account);
	kdict_account_info(account, &info);
	return kdict_arg_out(arg, cmd, &info, sizeof(info));
}

static struct kdict_table *open_table(void *args)
{
	return kdict_registry_open(args);
}

static long control_open(unsigned int cmd, void __user *arg)
{
	struct kdict_open args;

	return kdict_arg_in(&args, sizeof(args), cmd, arg) ?:
	       kdict_handle_open(open_table, &args, args.flags & KDICT_OPEN_WRITE);
}

static long control_drop(unsigned int cmd, void __user *arg)
{
	struct kdict_name args;

	return kdict_arg_in(&args, sizeof(args), cmd, arg) ?: kdict_registry_drop(&args);
}

static long control_chmod(unsigned int cmd, void __user *arg)
{
	struct kdict_chmod args;

	return kdict_arg_in(&args, sizeof(args), cmd, arg) ?: kdict_registry_chmod(&args);
}

static long control_list(unsigned int cmd, void __user *arg)
{
	struct kdict_stat args, stat = {};

	return kdict_arg_in(&args, sizeof(args), cmd, arg) ?:
	       (args.pad ? -EINVAL : kdict_registry_list(args.name, &stat)) ?:
	       kdict_arg_out(arg, cmd, &stat, sizeof(stat));
}

static long control_ioctl(struct file *file, unsigned int cmd, unsigned long address)
{
	void __user *arg = (void __user *)address;

	switch (KDICT_REQUEST(cmd)) {
	case KDICT_REQUEST(KDICT_IOC_INFO):
		return control_info(cmd, arg);
	case KDICT_REQUEST(KDICT_IOC_OPEN):
		return control_open(cmd, arg);
	case KDICT_REQUEST(KDICT_IOC_DROP):
		return control_drop(cmd, arg);
	case KDICT_REQUEST(KDICT_IOC_CHMOD):
		return control_chmod(cmd, arg);
	case KDICT_REQUEST(KDICT_IOC_LIST):
		return control_list(cmd, arg);
	default:
		return -ENOTTY;
	}
}

static const struct file_operations control_fops = {
	.owner = THIS_MODULE,
	.open = nonseekable_open,
	.unlocked_ioctl = control_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

static struct miscdevice control_device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "kdict",
	.fops = &control_fops,
	.mode = 0600,
};

int kdict_control_init(void)
{
	return misc_register(&control_device);
}

void kdict_control_exit(void)
{
	misc_deregister(&control_device);
}

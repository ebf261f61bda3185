// SPDX-License-Identifier: GPL-2.0-only
/* Table descriptors. */
#include <linux/anon_inodes.h>
#include <linux/cred.h>
#include <linux/file.h>
#include <linux/module.h>
#include <linux/slab.h>

#include "device.h"
#include "registry/registry.h"
#include "uaccess.h"

static noinline long handle_batch(struct kdict_handle *handle, unsigned int cmd, void __user *arg)
{
	struct kdict_batch args;

	return kdict_arg_in(&args, sizeof(args), cmd, arg) ?: kdict_batch_ioctl(handle, &args);
}

static long handle_count(struct kdict_handle *handle, unsigned int cmd, void __user *arg)
{
	struct kdict_stat stat = {};

	return kdict_map_fresh_stat(&handle->table->map, &stat) ?:
	       kdict_arg_out(arg, cmd, &stat.entries, sizeof(stat.entries));
}

static long handle_stat(struct kdict_handle *handle, unsigned int cmd, void __user *arg)
{
	struct kdict_stat stat = {};
	int err = kdict_map_fresh_stat(&handle->table->map, &stat);

	if (err)
		return err;
	kdict_registry_describe(handle->table, &stat);
	if (handle->writable)
		stat.state |= KDICT_STAT_WRITABLE;
	return kdict_arg_out(arg, cmd, &stat, sizeof(stat));
}

static long handle_metrics(struct kdict_handle *handle, unsigned int cmd, void __user *arg)
{
	struct kdict_metrics metrics;

	return kdict_map_metrics(&handle->table->map, &metrics) ?:
	       kdict_arg_out(arg, cmd, &metrics, sizeof(metrics));
}

static long handle_shape(struct kdict_handle *handle, unsigned int cmd, void __user *arg)
{
	struct kdict_shape shape = {};

	return kdict_map_shape(&handle->table->map, &shape) ?:
	       kdict_arg_out(arg, cmd, &shape, sizeof(shape));
}

static long handle_live(struct kdict_handle *handle, unsigned int cmd, void __user *arg)
{
	struct kdict_live_info info;

	return kdict_live_describe(&handle->table->map, &info) ?:
	       kdict_arg_out(arg, cmd, &info, sizeof(info));
}

static long handle_scan(struct kdict_handle *handle, unsigned int cmd, void __user *arg)
{
	struct kdict_scan args;

	return kdict_arg_in(&args, sizeof(args), cmd, arg) ?: kdict_scan_open(handle->table, &args);
}

static long handle_publish(struct kdict_handle *handle, unsigned int cmd, void __user *arg)
{
	struct kdict_name args;

	return kdict_arg_in(&args, sizeof(args), cmd, arg) ?:
	       (handle->writable ? kdict_registry_publish(handle->table, &args) : -EBADF);
}

static long handle_prune(struct kdict_handle *handle, unsigned int cmd, void __user *arg)
{
	struct kdict_prune args;
	void *prefix;
	long ret = kdict_arg_in(&args, sizeof(args), cmd, arg);

	if (ret)
		return ret;
	if (args.flags)
		return -EINVAL;
	if (args.prefix_len > KDICT_KEY_MAX)
		return -E2BIG;
	if (!handle->writable)
		return -EBADF;
	prefix = kmalloc(args.prefix_len, KDICT_GFP);
	if (!prefix)
		return -ENOMEM;
	ret = copy_from_user(prefix, u64_to_user_ptr(args.prefix), args.prefix_len) ? -EFAULT :
	      kdict_map_prune(&handle->table->map, prefix, args.prefix_len, handle->account);
	kfree(prefix);
	return min_t(long, ret, INT_MAX);
}

static int check_owner(struct kdict_handle *handle)
{
	if (!handle->writable)
		return -EBADF;
	return kdict_registry_may_administer(handle->table) ? 0 : -EPERM;
}

static long handle_alter(struct kdict_handle *handle, unsigned int cmd, void __user *arg)
{
	struct kdict_alter args;

	return kdict_arg_in(&args, sizeof(args), cmd, arg) ?: check_owner(handle) ?:
	       kdict_map_alter(&handle->table->map, &args);
}

struct reopen {
	struct kdict_table *table;
	bool writable;
};

static struct kdict_table *follow(void *arg)
{
	struct reopen *reopen = arg;

	return kdict_registry_follow(reopen->table, reopen->writable);
}

static long handle_reopen(struct kdict_handle *handle, unsigned int cmd, void __user *arg)
{
	struct reopen reopen = { .table = handle->table };
	struct kdict_reopen args;
	int err = kdict_arg_in(&args, sizeof(args), cmd, arg);

	if (err)
		return err;
	if (args.flags & ~KDICT_OPEN_WRITE || args.pad)
		return -EINVAL;
	reopen.writable = args.flags & KDICT_OPEN_WRITE;
	if (reopen.writable && !handle->writable)
		return -EBADF;
	return kdict_handle_open(follow, &reopen, reopen.writable);
}

static int handle_ack(struct kdict_handle *handle)
{
	struct kdict_map *map = &handle->table->map;

	WRITE_ONCE(handle->seen, kdict_core_arm_pollers(&map->core));
	return kdict_map_state(map) == KDICT_DEAD ? -EIDRM : 0;
}

static int check_change(struct kdict_handle *handle, void __user *arg)
{
	if (arg)
		return -EINVAL;
	return handle->writable ? 0 : -EBADF;
}

/* Apart, so that its large frames cost a single operation nothing. */
static noinline long handle_request(struct kdict_handle *handle, unsigned int cmd,
				    void __user *arg)
{
	switch (cmd) {
	case KDICT_IOC_CLEAR:
		return check_change(handle, arg) ?: kdict_map_clear(&handle->table->map);
	case KDICT_IOC_REHASH:
		return check_change(handle, arg) ?: kdict_map_rehash(&handle->table->map);
	case KDICT_IOC_FREEZE:
		return arg ? -EINVAL : check_owner(handle) ?: kdict_map_freeze(&handle->table->map);
	case KDICT_IOC_ACK:
		return arg ? -EINVAL : handle_ack(handle);
	}

	switch (KDICT_REQUEST(cmd)) {
	case KDICT_REQUEST(KDICT_IOC_COUNT):
		return handle_count(handle, cmd, arg);
	case KDICT_REQUEST(KDICT_IOC_STAT):
		return handle_stat(handle, cmd, arg);
	case KDICT_REQUEST(KDICT_IOC_SHAPE):
		return handle_shape(handle, cmd, arg);
	case KDICT_REQUEST(KDICT_IOC_SCAN):
		return handle_scan(handle, cmd, arg);
	case KDICT_REQUEST(KDICT_IOC_PUBLISH):
		return handle_publish(handle, cmd, arg);
	case KDICT_REQUEST(KDICT_IOC_REOPEN):
		return handle_reopen(handle, cmd, arg);
	case KDICT_REQUEST(KDICT_IOC_LIVE):
		return handle_live(handle, cmd, arg);
	case KDICT_REQUEST(KDICT_IOC_PRUNE):
		return handle_prune(handle, cmd, arg);
	case KDICT_REQUEST(KDICT_IOC_ALTER):
		return handle_alter(handle, cmd, arg);
	case KDICT_REQUEST(KDICT_IOC_METRICS):
		return handle_metrics(handle, cmd, arg);
	default:
		return -ENOTTY;
	}
}

static long handle_ioctl(struct file *file, unsigned int cmd, unsigned long address)
{
	struct kdict_handle *handle = file->private_data;
	void __user *arg = (void __user *)address;

	switch (KDICT_REQUEST(cmd)) {
	case KDICT_REQUEST(KDICT_IOC_OP):
		return kdict_op_ioctl(handle, arg, _IOC_SIZE(cmd));
	case KDICT_REQUEST(KDICT_IOC_BATCH):
		return handle_batch(handle, cmd, arg);
	default:
		return handle_request(handle, cmd, arg);
	}
}

static __poll_t handle_poll(struct file *file, poll_table *wait)
{
	struct kdict_handle *handle = file->private_data;
	struct kdict_map *map = &handle->table->map;
	bool changed;

	poll_wait(file, &map->core.notify.pollers, wait);
	changed = kdict_core_arm_pollers(&map->core) != READ_ONCE(handle->seen);
	if (kdict_map_state(map) == KDICT_DEAD)
		return EPOLLIN | EPOLLRDNORM | EPOLLHUP;
	return changed ? EPOLLIN | EPOLLRDNORM : 0;
}

static void handle_free(struct kdict_handle *handle)
{
	kdict_account_uncharge(handle->account, KDICT_FD_BYTES, KDICT_FD_COST);
	kfree(handle);
}

static int handle_release(struct inode *inode, struct file *file)
{
	struct kdict_handle *handle = file->private_data;

	if (handle->table) {
		kdict_map_end_leases(&handle->holder, &handle->table->map);
		kdict_table_put(handle->table);
	}
	handle_free(handle);
	return 0;
}

static int handle_mmap(struct file *file, struct vm_area_struct *vma)
{
	struct kdict_handle *handle = file->private_data;
	struct kdict_map *map = &handle->table->map;

	if (vma->vm_pgoff >= KDICT_LIVE_INDEX >> PAGE_SHIFT && map->core.heap.mapping)
		return kdict_live_mmap(map, vma);
	return kdict_mmap(map, vma);
}

static const struct file_operations handle_fops = {
	.owner = THIS_MODULE,
	.unlocked_ioctl = handle_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
	.poll = handle_poll,
	.mmap = handle_mmap,
	.release = handle_release,
};

struct kdict_handle *kdict_handle_of(struct file *file)
{
	return file->f_op == &handle_fops ? file->private_data : NULL;
}

static struct file *handle_file(bool writable)
{
	struct kdict_account *account = kdict_account_of(current_fsuid());
	struct kdict_handle *handle;
	struct file *file;
	int err;

	err = PTR_ERR_OR_ZERO(account) ?: kdict_account_charge(account, KDICT_FD_BYTES,
							       KDICT_FD_COST);
	if (err)
		return ERR_PTR(err);
	handle = kzalloc(sizeof(*handle), KDICT_GFP);
	if (!handle) {
		kdict_account_uncharge(account, KDICT_FD_BYTES, KDICT_FD_COST);
		return ERR_PTR(-ENOMEM);
	}
	handle->account = account;
	handle->writable = writable;
	kdict_lease_holder_init(&handle->holder);

	file = anon_inode_getfile("kdict", &handle_fops, handle, writable ? O_RDWR : O_RDONLY);
	if (IS_ERR(file))
		handle_free(handle);
	return file;
}

/*
 * A descriptor for the table that @opener returns.  That comes last, because it
 * may create a named table, which a failure must not leave behind.
 */
int kdict_handle_open(struct kdict_table *(*opener)(void *arg), void *arg, bool writable)
{
	struct kdict_handle *handle;
	struct kdict_table *table;
	struct file *file;
	int fd;

	fd = get_unused_fd_flags(O_CLOEXEC);
	if (fd < 0)
		return fd;
	file = handle_file(writable);
	if (IS_ERR(file)) {
		put_unused_fd(fd);
		return PTR_ERR(file);
	}
	table = opener(arg);
	if (IS_ERR(table)) {
		fput(file);
		put_unused_fd(fd);
		return PTR_ERR(table);
	}

	handle = file->private_data;
	handle->table = table;
	handle->seen = kdict_core_counters(&table->map.core).changes;
	kdict_live_set_space(&table->map, file);
	fd_install(fd, file);
	return fd;
}
EXPORT_SYMBOL_FOR_TESTS(kdict_handle_open);

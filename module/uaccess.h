/* SPDX-License-Identifier: GPL-2.0-only */
/*
 * User copies.  An operation makes three or four of a few words each, and for
 * those copy_{from,to}_user() cost more than the lookup: they are done in line.
 */
#ifndef _KDICT_UACCESS_H
#define _KDICT_UACCESS_H

#include <linux/fault-inject-usercopy.h>
#include <linux/ioctl.h>
#include <linux/uaccess.h>

#include "compat.h"

#define KDICT_INLINE_COPY_MAX	128

/* An ioctl number without its size, which may grow. */
#define KDICT_REQUEST(cmd)	((cmd) & ~IOCSIZE_MASK)

/* Like copy_from_user(), but -EFAULT, and @dst is then not cleared. */
static __always_inline int kdict_copy_in(void *dst, const void __user *src, size_t len)
{
	size_t i;
	u64 word;
	u8 byte;

	if (len > KDICT_INLINE_COPY_MAX)
		return copy_from_user(dst, src, len) ? -EFAULT : 0;
	might_fault();
	if (should_fail_usercopy() || !user_read_access_begin(src, len))
		return -EFAULT;
	if (len >= 8) {
		for (i = 0; i < len - 8; i += 8) {
			unsafe_get_user(word, (const u64 __user *)(src + i), fault);
			put_unaligned(word, (u64 *)(dst + i));
		}
		unsafe_get_user(word, (const u64 __user *)(src + len - 8), fault);
		put_unaligned(word, (u64 *)(dst + len - 8));
	} else {
		for (i = 0; i < len; i++) {
			unsafe_get_user(byte, (const u8 __user *)(src + i), fault);
			*(u8 *)(dst + i) = byte;
		}
	}
	user_read_access_end();
	return 0;
fault:
	user_read_access_end();
	return -EFAULT;
}

static __always_inline int kdict_copy_out(void __user *dst, const void *src, size_t len)
{
	size_t i;

	if (len > KDICT_INLINE_COPY_MAX)
		return copy_to_user(dst, src, len) ? -EFAULT : 0;
	might_fault();
	if (should_fail_usercopy() || !user_write_access_begin(dst, len))
		return -EFAULT;
	if (len >= 8) {
		for (i = 0; i < len - 8; i += 8)
			unsafe_put_user(get_unaligned((const u64 *)(src + i)),
					(u64 __user *)(dst + i), fault);
		unsafe_put_user(get_unaligned((const u64 *)(src + len - 8)),
				(u64 __user *)(dst + len - 8), fault);
	} else {
		for (i = 0; i < len; i++)
			unsafe_put_user(*(const u8 *)(src + i), (u8 __user *)(dst + i), fault);
	}
	user_write_access_end();
	return 0;
fault:
	user_write_access_end();
	return -EFAULT;
}

/* An ioctl's argument, which the caller may know in a longer form. */
static inline int kdict_arg_in(void *dst, size_t size, unsigned int cmd, const void __user *arg)
{
	return _IOC_SIZE(cmd) < size ? -EINVAL :
				       copy_struct_from_user(dst, size, arg, _IOC_SIZE(cmd));
}

static inline int kdict_arg_out(void __user *arg, unsigned int cmd, const void *src, size_t size)
{
	if (_IOC_SIZE(cmd) < size)
		return -EINVAL;
	if (copy_to_user(arg, src, size) || clear_user(arg + size, _IOC_SIZE(cmd) - size))
		return -EFAULT;
	return 0;
}

#endif /* _KDICT_UACCESS_H */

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

#define KDICT_INLINE_COPY_MAX	256

/* An ioctl number without its size, which may grow. */
#define KDICT_REQUEST(cmd)	((cmd) & ~IOCSIZE_MASK)

/*
 * Copy @len bytes by a few moves that may overlap.  @move(type, offset) is a
 * statement that moves one.
 */
#define kdict_copy_by(move, len)					\
do {									\
	size_t __at, __len = (len);					\
									\
	if (likely(__len >= 16)) {					\
		for (__at = 0; __at + 32 < __len; __at += 32) {		\
			move(u64, __at);				\
			move(u64, __at + 8);				\
			move(u64, __at + 16);				\
			move(u64, __at + 24);				\
		}							\
		if (__at + 16 < __len) {				\
			move(u64, __at);				\
			move(u64, __at + 8);				\
		}							\
		move(u64, __len - 16);					\
		move(u64, __len - 8);					\
	} else if (__len >= 8) {					\
		move(u64, 0);						\
		move(u64, __len - 8);					\
	} else if (__len >= 4) {					\
		move(u32, 0);						\
		move(u32, __len - 4);					\
	} else {							\
		for (__at = 0; __at < __len; __at++)			\
			move(u8, __at);					\
	}								\
} while (0)

#define kdict_move_in(type, offset)					\
do {									\
	size_t __offset = (offset);					\
	type __piece;							\
									\
	unsafe_get_user(__piece, (const type __user *)(src + __offset), fault); \
	put_unaligned(__piece, (type *)(dst + __offset));		\
} while (0)

#define kdict_move_out(type, offset)					\
do {									\
	size_t __offset = (offset);					\
									\
	unsafe_put_user(get_unaligned((const type *)(src + __offset)),	\
			(type __user *)(dst + __offset), fault);	\
} while (0)

/* Like copy_from_user(), but -EFAULT, and @dst is then not cleared. */
static __always_inline int kdict_copy_in(void *dst, const void __user *src, size_t len)
{
	if (unlikely(len > KDICT_INLINE_COPY_MAX))
		return copy_from_user(dst, src, len) ? -EFAULT : 0;
	might_fault();
	if (should_fail_usercopy() || !user_read_access_begin(src, len))
		return -EFAULT;
	kdict_copy_by(kdict_move_in, len);
	user_read_access_end();
	return 0;
fault:
	user_read_access_end();
	return -EFAULT;
}

static __always_inline int kdict_copy_out(void __user *dst, const void *src, size_t len)
{
	if (unlikely(len > KDICT_INLINE_COPY_MAX))
		return copy_to_user(dst, src, len) ? -EFAULT : 0;
	might_fault();
	if (should_fail_usercopy() || !user_write_access_begin(dst, len))
		return -EFAULT;
	kdict_copy_by(kdict_move_out, len);
	user_write_access_end();
	return 0;
fault:
	user_write_access_end();
	return -EFAULT;
}

/* Whether @len bytes, from a word to a page, can be written.  It spoils some of them. */
static inline int kdict_claim_out(void __user *dst, size_t len)
{
	might_fault();
	if (should_fail_usercopy() || !user_write_access_begin(dst, len))
		return -EFAULT;
	unsafe_put_user(0, (u64 __user *)dst, fault);
	unsafe_put_user(0, (u64 __user *)(dst + len - 8), fault);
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

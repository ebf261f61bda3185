kdict(4)

; SPDX-License-Identifier: MIT

# NAME

kdict - the device of shared hash tables

# SYNOPSIS

```
#include <sys/ioctl.h>
#include <linux/kdict.h>

int control = open("/dev/kdict", O_RDONLY | O_CLOEXEC);
```

# DESCRIPTION

The module *kdict* provides /dev/kdict, which its udev rule opens to the group
*kdict*. Most programs use it through *libkdict*(3). *<linux/kdict.h>* documents
each structure and request, whose names start with *KDICT_IOC\_*.

The device takes *INFO*, *OPEN*, *DROP*, *CHMOD* and *LIST*. Names belong to the
caller's network namespace.

*OPEN* checks the table's owner, group and mode, and returns a table descriptor,
which is close-on-exec and can be inherited or sent over a Unix socket. It takes
*OP*, *BATCH*, *COUNT*, *STAT*, *METRICS*, *SHAPE*, *SCAN*, *PUBLISH*, *REOPEN*,
*CLEAR*, *PRUNE*, *ALTER*, *REHASH*, *FREEZE*, *ACK* and *LIVE*; *poll*(2); and, if
the table is frozen or was created with *KDICT_TABLE_MAPPED*, a read-only *mmap*(2). mapped.md in
/usr/share/doc/kdict/ says how to read a mapped table.

*SCAN* returns a descriptor that takes *SCAN_NEXT*.

# CACHES

Two flags in *struct kdict_settings* make a table a cache, which evicts entries
that were not used lately. Each needs the table's *max_bytes*. *ALTER* changes
them, and that limit, while the table is in use.

*KDICT_TABLE_EVICT*
	It evicts at that limit, and only there.

*KDICT_TABLE_RECLAIMABLE*
	It also evicts when its owner's quota, the module's limit, its cgroup or
	the host runs short, before a write fails or a process is killed. Its
	leases and its index stay. The flag implies *KDICT_TABLE_EVICT*, and *STAT*
	and *LIST* report both. A module whose *INFO* lacks *KDICT_FEATURE_RECLAIM*
	refuses it with *EINVAL*.

# LIMITS

These are in /sys/module/kdict/parameters/. 0 is no limit, and root has none of
those that are per user. Reclaimable caches are evicted from before *max_bytes*
or *user_max_bytes* refuses a write.

*max_bytes*
	Memory for all tables (*ENOBUFS*).

*user_max_bytes*
	Memory for one user's tables (*EDQUOT*).

*user_max_fd_bytes*
	Memory for one user's descriptors and scans (*EMFILE*).

*user_max_tables*
	One user's tables (*EMLINK*).

*user_max_waiters*
	One user's waiting threads (*EAGAIN*).

# ERRORS

A request that fails changes nothing, unless its *struct kdict_op* stops being
writable during the call (*EFAULT*); what a cache evicted for it stays evicted, and
what *PRUNE* removed stays removed.
The errors, besides those above and the usual ones:

*ENOENT*, *EEXIST*, *ECANCELED*
	The key or table is missing; is there already; has another version.

*E2BIG*, *ERANGE*
	The key, value or batch is too long; the buffer is too short.

*EDOM*, *EOVERFLOW*
	A counter is no number; does not fit 64 bits.

*ENOSPC*
	The table is at its own limit.

*EBADF*, *EROFS*
	The descriptor is read-only; the table is frozen.

*EBUSY*
	A lease or an expiry is in the way.

*EIDRM*
	The table was dropped or replaced.

*ESTALE*
	The scan cannot go on.

*ENOPKG*, *EOPNOTSUPP*
	*kdict_schemes* could not be loaded; that scheme cannot work with that
	hash family.

# SEE ALSO

*kdict*(1), *libkdict*(3), and abi.md in /usr/share/doc/kdict/

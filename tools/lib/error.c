// SPDX-License-Identifier: MIT
#include <errno.h>
#include <string.h>

#include "kdict.h"

const char *kdict_strerror(int error)
{
	switch (-error) {
	case ENXIO:
		return "the kdict module is not loaded";
	case ENOENT:
		return "no such key or table";
	case EEXIST:
		return "the key or table exists already";
	case ECANCELED:
		return "the key has changed";
	case E2BIG:
		return "the key or value is too long";
	case ERANGE:
		return "the buffer is too short for the value";
	case EDOM:
		return "the value is not a whole number";
	case EOVERFLOW:
		return "the counter would not fit in 64 bits";
	case EBADF:
		return "the table is open for reading only";
	case EBUSY:
		return "a lease or an expiry is in the way";
	case EROFS:
		return "the table is frozen";
	case EIDRM:
		return "the table was dropped";
	case ESTALE:
		return "the table was rehashed, frozen, dropped or replaced during the scan";
	case ETIMEDOUT:
		return "the wait timed out";
	case ENOPKG:
		return "the kdict_schemes module could not be loaded";
	case EOPNOTSUPP:
		return "that scheme cannot work with that hash family";
	case ENOSPC:
		return "the table is at its memory limit";
	case EDQUOT:
		return "the table's owner is at the memory limit for one user";
	case ENOBUFS:
		return "the module is at its memory limit";
	case EMLINK:
		return "the user has too many tables";
	case EAGAIN:
		return "the user has too many waiting threads";
	default:
		return strerror(-error);
	}
}

// SPDX-License-Identifier: MIT
/* The exception for each error, and what to do about it. */
#include "extension.h"

static const char *explain(int err)
{
	switch (-err) {
	case ENXIO:
		return "the kdict module is not loaded: run 'sudo modprobe kdict', or in a container, pass in "
		       KDICT_DEVICE;
	case EACCES:
		if (eaccess(KDICT_DEVICE, R_OK))
			return "no access to " KDICT_DEVICE
			       ": run 'sudo usermod -aG kdict USER', and then log in or start the service again";
		return "the table's mode does not allow this";
	case EPERM:
		return "this needs the table's owner, or a privilege";
	case EUNTRUSTED:
		return "another user owns the table or can write to it; pass trust=True to use it anyway";
	case ENOENT:
		return "no such table";
	case EEXIST:
		return "the table exists already";
	case ENOTTY:
		return "not a table's descriptor, or the kdict module is too old for this";
	case ESHUTDOWN:
		return "the table is closed";
	default:
		return kdict_strerror(err);
	}
}

static PyObject *raise_os_error(int err, const char *name)
{
	bool denied = err == -EBADF || err == -EROFS || err == -EUNTRUSTED;
	PyObject *error;

	/* OSError itself picks a subclass by the number. */
	error = PyObject_CallFunction(denied ? PyExc_PermissionError : PyExc_OSError,
				      name ? "iss" : "is", err == -EUNTRUSTED ? EPERM : -err,
				      explain(err), name);
	if (error)
		PyErr_SetObject((PyObject *)Py_TYPE(error), error);
	Py_XDECREF(error);
	return NULL;
}

PyObject *raise_error(int err)
{
	PyObject *type;

	switch (-err) {
	case ENOMEM:
		return PyErr_NoMemory();
	case EINVAL:
		PyErr_SetString(PyExc_ValueError, "the table does not take that key or setting");
		return NULL;
	case EDOM:
	case E2BIG:
	case EOPNOTSUPP:
	case ESHUTDOWN:
		type = PyExc_ValueError;
		break;
	case EOVERFLOW:
		type = PyExc_OverflowError;
		break;
	case ESTALE:
		type = PyExc_RuntimeError;
		break;
	default:
		return raise_os_error(err, NULL);
	}
	PyErr_SetString(type, explain(err));
	return NULL;
}

PyObject *raise_name_error(int err, const char *name)
{
	switch (-err) {
	case EACCES:
	case EEXIST:
	case ENOENT:
	case EPERM:
	case EUNTRUSTED:
		return raise_os_error(err, name);
	default:
		return raise_error(err);
	}
}

PyObject *none_or_error(int err)
{
	return err < 0 ? raise_error(err) : Py_NewRef(Py_None);
}

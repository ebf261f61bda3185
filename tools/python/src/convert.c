// SPDX-License-Identifier: MIT
/* Between Python's objects and the library's.  A to_*() that fails has set an exception. */
#include "extension.h"

static bool to_bytes(PyObject *object, struct span *span, const char *expected)
{
	PyObject *name;

	span->copy = NULL;
	if (likely(PyBytes_CheckExact(object)))
		return !PyBytes_AsStringAndSize(object, (char **)&span->data, &span->len);
	if (PyObject_CheckBuffer(object)) {
		span->copy = PyBytes_FromObject(object);
		return span->copy &&
		       !PyBytes_AsStringAndSize(span->copy, (char **)&span->data, &span->len);
	}
	name = PyType_GetName(Py_TYPE(object));
	if (name)
		PyErr_Format(PyExc_TypeError, "%s, not %U", expected, name);
	Py_XDECREF(name);
	return false;
}

static bool has_length(struct span *span, const char *what, int least, int most)
{
	if (likely(span->len >= least && span->len <= most))
		return true;
	PyErr_Format(PyExc_ValueError, "a %s has %d to %d bytes, not %zd", what, least, most,
		     span->len);
	Py_CLEAR(span->copy);
	return false;
}

static bool to_text(PyObject *object, struct span *span)
{
	if (!PyUnicode_CheckExact(object) && (PyBytes_CheckExact(object) || !PyUnicode_Check(object)))
		return to_bytes(object, span, "a key must be str or bytes");
	span->copy = NULL;
	span->data = PyUnicode_AsUTF8AndSize(object, &span->len);
	return span->data;
}

flatten bool to_key(PyObject *object, struct span *key)
{
	return to_text(object, key) && has_length(key, "key", 1, KDICT_KEY_MAX);
}

bool to_prefix(PyObject *object, struct span *prefix)
{
	return to_text(object, prefix) && has_length(prefix, "prefix", 0, KDICT_KEY_MAX);
}

flatten bool to_value(PyObject *object, struct span *value)
{
	return to_bytes(object, value, "a value must be bytes") &&
	       has_length(value, "value", 0, KDICT_VALUE_MAX);
}

bool to_ttl(PyObject *seconds, __u64 *ms)
{
	double exact;

	*ms = 0;
	if (seconds == Py_None)
		return true;
	exact = PyFloat_AsDouble(seconds) * 1000;
	if (likely(exact > 0 && exact <= KDICT_TTL_MAX_MS)) {
		*ms = exact;
		*ms += *ms < exact;
		return true;
	}
	if (!PyErr_Occurred())
		PyErr_Format(PyExc_ValueError,
			     "ttl must be None, or seconds above 0 and up to 139 years, not %R", seconds);
	return false;
}

/* Unlike "K" and "I" in a format, these refuse what does not fit. */
int to_u64(PyObject *object, void *result)
{
	__u64 *number = result;

	*number = PyLong_AsUnsignedLongLong(object);
	return *number != (__u64)-1 || !PyErr_Occurred();
}

int to_u32(PyObject *object, void *result)
{
	__u64 number;

	if (!to_u64(object, &number))
		return false;
	if (number > UINT32_MAX) {
		PyErr_Format(PyExc_OverflowError, "%R does not fit in 32 bits", object);
		return false;
	}
	*(__u32 *)result = number;
	return true;
}

int to_access(PyObject *tuple, void *result)
{
	struct kdict_access *access = result;

	return PyArg_Parse(tuple, "(IO&O&O&)", &access->set, to_u32, &access->mode, to_u32,
			   &access->uid, to_u32, &access->gid);
}

PyObject *from_ttl(uint64_t ms)
{
	return ms ? PyFloat_FromDouble(ms / 1000.0) : Py_NewRef(Py_None);
}

PyObject *from_stat(const struct kdict_stat *stat)
{
	const struct kdict_settings *settings = &stat->settings;

	return Py_BuildValue("s(III)I(IHHKKK)(KKKKKKKKKKK)", stat->name, stat->access.mode,
			     stat->access.uid, stat->access.gid, stat->state, settings->flags,
			     settings->scheme, settings->family, settings->capacity,
			     settings->min_buckets, settings->max_bytes, stat->entries,
			     stat->buckets, stat->bytes, stat->image_bytes, stat->resizes,
			     stat->redraws, stat->hits, stat->misses, stat->expiries,
			     stat->evictions, stat->refusals);
}

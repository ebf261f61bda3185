// SPDX-License-Identifier: MIT
/* A scan, as an iterator. */
#include "extension.h"

/* @cursor is NULL after the last entry. */
struct scan {
	PyObject base;
	struct kdict_cursor *cursor;
	unsigned int flags;
};

static PyTypeObject *scan_type;

PyObject *handle_scan(struct handle *self, PyObject *args)
{
	struct kdict_cursor *cursor = NULL;
	unsigned int flags;
	struct span prefix;
	struct scan *scan;
	PyObject *object;
	int err;

	if (!PyArg_ParseTuple(args, "IO", &flags, &object) || !to_prefix(object, &prefix))
		return NULL;
	err = CALL(self, kdict_scan_open(&cursor, self->table, flags & ~FLAG_DETAILS, prefix.data,
					 prefix.len));
	Py_XDECREF(prefix.copy);
	if (err)
		return raise_error(err);
	scan = (struct scan *)PyType_GenericAlloc(scan_type, 0);
	if (!scan) {
		kdict_scan_close(cursor);
		return NULL;
	}
	scan->cursor = cursor;
	scan->flags = flags;
	return &scan->base;
}

/* All is copied out before a tuple is made: that can collect garbage, and so switch threads. */
static PyObject *from_record(const struct kdict_record *record, unsigned int flags)
{
	const char *data = (const char *)record->data;
	PyObject *key, *value;

	if (flags == KDICT_SCAN_VALUES)
		return PyBytes_FromStringAndSize(data, record->value_len);
	key = PyBytes_FromStringAndSize(data, record->key_len);
	if (!key || flags == KDICT_SCAN_KEYS)
		return key;
	value = PyBytes_FromStringAndSize(data + record->key_len, record->value_len);
	if (!(flags & FLAG_DETAILS))
		return Py_BuildValue("NN", key, value);
	return Py_BuildValue("NNKNN", key, value, record->version, from_ttl(record->ttl_ms),
			     PyBool_FromLong(record->flags & KDICT_R_LEASED));
}

static PyObject *scan_next(struct scan *self)
{
	const struct kdict_record *record;
	int ret = self->cursor ? kdict_scan_next(self->cursor, &record) : 0;

	if (ret)
		return ret > 0 ? from_record(record, self->flags) : raise_error(ret);
	kdict_scan_close(self->cursor);
	self->cursor = NULL;
	return NULL;
}

static void scan_dealloc(struct scan *self)
{
	kdict_scan_close(self->cursor);
	free_object(self);
}

static PyType_Spec spec = {
	.name = "kdict._kdict.Scan",
	.basicsize = sizeof(struct scan),
	.flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_DISALLOW_INSTANTIATION,
	.slots = (PyType_Slot[]) {
		{ Py_tp_dealloc, scan_dealloc },
		{ Py_tp_iter, PyObject_SelfIter },
		{ Py_tp_iternext, scan_next },
		{}
	},
};

int scan_init(PyObject *module)
{
	scan_type = (PyTypeObject *)PyType_FromSpec(&spec);
	return scan_type ? PyModule_AddType(module, scan_type) : -1;
}

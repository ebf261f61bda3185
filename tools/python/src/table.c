// SPDX-License-Identifier: MIT
/* The type of handles, and its methods for the whole table. */
#include "extension.h"

static Py_ssize_t table_length(struct handle *self)
{
	uint64_t count = 0;
	int err = CALL(self, kdict_count(self->table, &count));

	if (!err)
		return count;
	raise_error(err);
	return -1;
}

static PyObject *table_fileno(struct handle *self, PyObject *unused)
{
	int fd = CALL(self, kdict_fd(self->table));

	return fd < 0 ? raise_error(fd) : PyLong_FromLong(fd);
}

static PyObject *table_watch(struct handle *self, PyObject *unused)
{
	int fd = CALL(self, kdict_watch(self->table));

	return fd < 0 ? raise_error(fd) : PyLong_FromLong(fd);
}

static PyObject *table_stat(struct handle *self, PyObject *unused)
{
	struct kdict_stat stat = {};
	int err = CALL_UNBLOCKED(self, kdict_stat(self->table, &stat));

	return err ? raise_error(err) : from_stat(&stat);
}

static PyObject *table_metrics(struct handle *self, PyObject *unused)
{
	struct kdict_metrics m = {};
	int err = CALL(self, kdict_metrics(self->table, &m));

	if (err)
		return raise_error(err);
	return Py_BuildValue("KKKKKKKKK", m.entries, m.bytes, m.max_bytes, m.hits, m.misses,
			     m.expiries, m.evictions, m.refusals, m.pressure_evictions);
}

static PyObject *table_shape(struct handle *self, PyObject *unused)
{
	struct kdict_shape s = {};
	int err = CALL_UNBLOCKED(self, kdict_shape(self->table, &s));

	if (err)
		return raise_error(err);
	return Py_BuildValue("KKKKKKKKKN", s.entries, s.buckets, s.sum_squares, s.longest,
			     s.hit_probes, s.hit_worst, s.miss_probes, s.miss_samples, s.miss_worst,
			     PyBytes_FromStringAndSize((char *)s.histogram, sizeof(s.histogram)));
}

static PyObject *table_clear(struct handle *self, PyObject *unused)
{
	return none_or_error(CALL_UNBLOCKED(self, kdict_clear(self->table)));
}

static PyObject *table_rehash(struct handle *self, PyObject *unused)
{
	return none_or_error(CALL_UNBLOCKED(self, kdict_rehash(self->table)));
}

static PyObject *table_freeze(struct handle *self, PyObject *unused)
{
	return none_or_error(CALL_UNBLOCKED(self, kdict_freeze(self->table)));
}

static PyObject *table_prune(struct handle *self, PyObject *object)
{
	struct span prefix;
	int ret;

	if (!to_prefix(object, &prefix))
		return NULL;
	ret = CALL_UNBLOCKED(self, kdict_prune(self->table, prefix.len ? prefix.data : NULL,
					       prefix.len));
	Py_XDECREF(prefix.copy);
	return ret < 0 ? raise_error(ret) : PyLong_FromLong(ret);
}

static PyObject *table_alter(struct handle *self, PyObject *args)
{
	struct kdict_alter alter;

	if (!PyArg_ParseTuple(args, "IIO&", &alter.set, &alter.flags, to_u64, &alter.max_bytes))
		return NULL;
	return none_or_error(CALL_UNBLOCKED(self, kdict_alter(self->table, &alter)));
}

static PyObject *table_publish(struct handle *self, PyObject *args)
{
	unsigned int flags;
	const char *name;
	int err;

	if (!PyArg_ParseTuple(args, "sI", &name, &flags))
		return NULL;
	err = CALL_UNBLOCKED(self, kdict_publish(self->table, name, flags));
	if (err == -EINVAL)
		return PyErr_Format(PyExc_ValueError, "only an anonymous table can be published");
	return err ? raise_name_error(err, name) : Py_NewRef(Py_None);
}

static PyObject *table_closed(struct handle *self, void *unused)
{
	return PyBool_FromLong(self->closed);
}

static PyObject *table_flags(struct handle *self, void *unused)
{
	return PyLong_FromLong(self->opened.flags);
}

static PyMethodDef methods[] = {
	METHOD("_open", handle_open, METH_VARARGS | METH_CLASS),
	METHOD("_from_fd", handle_from_fd, METH_VARARGS | METH_CLASS),
	METHOD("close", handle_close, METH_NOARGS),
	METHOD("fileno", table_fileno, METH_NOARGS),
	METHOD("get", handle_get, METH_FASTCALL | METH_KEYWORDS),
	METHOD("_run", handle_run, METH_FASTCALL),
	METHOD("_batch", handle_batch, METH_O),
	METHOD("_wait", handle_wait, METH_VARARGS),
	METHOD("_lease", handle_lease, METH_VARARGS),
	METHOD("_scan", handle_scan, METH_VARARGS),
	METHOD("_watch", table_watch, METH_NOARGS),
	METHOD("_stat", table_stat, METH_NOARGS),
	METHOD("_metrics", table_metrics, METH_NOARGS),
	METHOD("_shape", table_shape, METH_NOARGS),
	METHOD("_clear", table_clear, METH_NOARGS),
	METHOD("_prune", table_prune, METH_O),
	METHOD("_alter", table_alter, METH_VARARGS),
	METHOD("_publish", table_publish, METH_VARARGS),
	METHOD("rehash", table_rehash, METH_NOARGS),
	METHOD("freeze", table_freeze, METH_NOARGS),
	{}
};

static PyGetSetDef attributes[] = {
	{ "closed", (getter)table_closed },
	{ "_flags", (getter)table_flags },
	{}
};

static PyType_Spec spec = {
	.name = "kdict._kdict.Handle",
	.basicsize = sizeof(struct handle),
	.flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_BASETYPE | Py_TPFLAGS_DISALLOW_INSTANTIATION,
	.slots = (PyType_Slot[]) {
		{ Py_tp_dealloc, handle_dealloc },
		{ Py_tp_methods, methods },
		{ Py_tp_getset, attributes },
		{ Py_mp_length, table_length },
		{ Py_mp_subscript, handle_subscript },
		{ Py_mp_ass_subscript, handle_assign },
		{ Py_sq_contains, handle_contains },
		{}
	},
};

int table_init(PyObject *module)
{
	PyObject *type = PyType_FromSpec(&spec);
	int err = PyModule_AddObjectRef(module, "Handle", type);

	Py_XDECREF(type);
	return err;
}

// SPDX-License-Identifier: MIT
/* kdict._kdict: the calls that take no handle, and the constants.  _kdict.pyi has the types. */
#include "extension.h"

static PyObject *module_info(PyObject *module, PyObject *unused)
{
	struct kdict_info i = {};
	int err = kdict_info(&i);

	if (err)
		return raise_error(err);
	return Py_BuildValue("IIIIKKKKIIII", i.abi_version, i.features, i.key_max, i.value_max,
			     i.module_bytes, i.module_max_bytes, i.user_bytes, i.user_max_bytes,
			     i.user_tables, i.user_max_tables, i.user_waiters, i.user_max_waiters);
}

static PyObject *module_drop(PyObject *module, PyObject *args)
{
	PyThreadState *thread;
	const char *name;
	int err;

	if (!PyArg_ParseTuple(args, "s", &name))
		return NULL;
	thread = PyEval_SaveThread();
	err = kdict_drop(name);
	PyEval_RestoreThread(thread);
	return err ? raise_name_error(err, name) : Py_NewRef(Py_None);
}

static PyObject *module_chmod(PyObject *module, PyObject *args)
{
	struct kdict_access access;
	const char *name;
	int err;

	if (!PyArg_ParseTuple(args, "sO&", &name, to_access, &access))
		return NULL;
	err = kdict_chmod(name, &access);
	return err ? raise_name_error(err, name) : Py_NewRef(Py_None);
}

static PyObject *module_next_table(PyObject *module, PyObject *args)
{
	struct kdict_stat stat = {};
	const char *name;
	int ret;

	if (!PyArg_ParseTuple(args, "s", &name))
		return NULL;
	snprintf(stat.name, sizeof(stat.name), "%s", name);
	ret = kdict_next_table(&stat);
	return ret > 0 ? from_stat(&stat) : none_or_error(ret);
}

static PyObject *module_ack(PyObject *module, PyObject *args)
{
	int fd;

	return PyArg_ParseTuple(args, "i", &fd) ? none_or_error(kdict_ack(fd)) : NULL;
}

static PyMethodDef methods[] = {
	METHOD("info", module_info, METH_NOARGS),
	METHOD("drop", module_drop, METH_VARARGS),
	METHOD("chmod", module_chmod, METH_VARARGS),
	METHOD("next_table", module_next_table, METH_VARARGS),
	METHOD("ack", module_ack, METH_VARARGS),
	{}
};

#define OURS(name)	{ #name, name }
#define ABI(name)	{ #name, KDICT_##name }

static const struct {
	const char *name;
	long value;
} constants[] = {
	OURS(BATCH_MAX), OURS(FLAG_DETAILS), OURS(OPEN_GUARD), OURS(OPEN_REVIVE),
	ABI(VALUE_MAX), ABI(PUBLISH_EXCL), ABI(SCAN_KEYS), ABI(SCAN_VALUES),
	ABI(OPEN_WRITE), ABI(OPEN_CREATE), ABI(OPEN_EXCL),
	ABI(SET_MODE), ABI(SET_UID), ABI(SET_GID),
	ABI(TABLE_EVICT), ABI(TABLE_RECLAIMABLE), ABI(TABLE_MAPPED),
	ABI(ALTER_EVICTION), ABI(ALTER_MAX_BYTES),
	ABI(STAT_FROZEN), ABI(STAT_RESIZING), ABI(STAT_WRITABLE),
	ABI(OP_GET), ABI(OP_PEEK), ABI(OP_PUT), ABI(OP_REMOVE), ABI(OP_INCR), ABI(OP_EXPIRE),
	ABI(F_IF_ABSENT), ABI(F_IF_PRESENT), ABI(F_IF_VERSION), ABI(F_OLD), ABI(F_CHANGED),
	ABI(F_KEEP_TTL), ABI(F_ENSURE_TTL), ABI(F_RENEW),
};

static int add_constants(PyObject *module)
{
	for (size_t i = 0; i < sizeof(constants) / sizeof(*constants); i++)
		if (PyModule_AddIntConstant(module, constants[i].name, constants[i].value))
			return -1;
	return PyModule_AddStringConstant(module, "VERSION", KDICT_VERSION);
}

static PyModuleDef definition = {
	PyModuleDef_HEAD_INIT,
	.m_name = "kdict._kdict",
	.m_size = -1,
	.m_methods = methods,
};

PyMODINIT_FUNC PyInit__kdict(void)
{
	PyObject *module = PyModule_Create(&definition);

	if (module && (add_constants(module) || table_init(module) || lease_init(module) ||
		       scan_init(module)))
		Py_CLEAR(module);
	return module;
}

// SPDX-License-Identifier: MIT
/*
 * Leases that end with the process that took them.
 *
 * A lease lasts as long as any copy of its descriptor.  So each is taken through
 * a new descriptor, which no earlier fork can have, and a later fork closes it.
 */
#include "extension.h"

#include <pthread.h>

/* @fd is -1 once the lease is released, and in a child; until then it is on the list. */
struct lease {
	PyObject base;
	int fd;
	PyObject *key;
	__u64 version;
	struct lease *next, **link;
};

static PyTypeObject *lease_type;

/* Not the GIL, as a server that embeds Python may fork without it. */
static pthread_mutex_t list_lock = PTHREAD_MUTEX_INITIALIZER;
static struct lease *leases;

static void lock_list(void)
{
	pthread_mutex_lock(&list_lock);
}

static void unlock_list(void)
{
	pthread_mutex_unlock(&list_lock);
}

static void close_all_in_child(void)
{
	for (; leases; leases = leases->next) {
		close(leases->fd);
		leases->fd = -1;
	}
	unlock_list();
}

static int open_descriptor(struct lease *lease, struct kdict *table)
{
	struct kdict_reopen reopen = { .flags = KDICT_OPEN_WRITE };
	int fd;

	lock_list();
	fd = kdict_ioctl(kdict_fd(table), KDICT_IOC_REOPEN, &reopen);
	if (fd >= 0) {
		lease->fd = fd;
		lease->next = leases;
		lease->link = &leases;
		if (leases)
			leases->link = &lease->next;
		leases = lease;
	}
	unlock_list();
	return fd >= 0 ? 0 : fd == -ENOENT ? -EIDRM : fd;
}

static void close_descriptor(struct lease *lease)
{
	if (lease->fd < 0)
		return;
	lock_list();
	*lease->link = lease->next;
	if (lease->next)
		lease->next->link = lease->link;
	close(lease->fd);
	lease->fd = -1;
	unlock_list();
}

static void aim(struct kdict_op *op, enum kdict_op_code code, const struct lease *lease)
{
	op_init(op, code, PyBytes_AsString(lease->key), PyBytes_Size(lease->key));
}

/*
 * The new descriptor has followed the name unchecked, so let the handle follow it too.
 * Then the descriptor's table is either one that the handle admits, or gone.
 */
static int vet(const struct lease *lease, struct kdict *table)
{
	struct kdict_op op;
	int err;

	if (!table->admit)
		return 0;
	aim(&op, KDICT_OP_PEEK, lease);
	err = kdict_run(table, &op);
	return err == -ENOENT ? 0 : err;
}

static int take(struct lease *lease, struct kdict *table, const struct span *value)
{
	struct kdict_op op = {};
	int err;

	aim(&op, KDICT_OP_PUT, lease);
	op.flags = KDICT_F_IF_ABSENT | KDICT_F_LEASE;
	op.value = (uintptr_t)value->data;
	op.value_len = value->len;
	do {
		err = open_descriptor(lease, table);
		if (err)
			return err;
		err = vet(lease, table) ?: kdict_ioctl(lease->fd, KDICT_IOC_OP, &op);
		if (err)
			close_descriptor(lease);
	} while (err == -EIDRM);
	lease->version = op.result.version;
	return err;
}

/* One try: returns a lease, or None if the key is taken. */
PyObject *handle_lease(struct handle *self, PyObject *args)
{
	PyObject *key_object, *value_object;
	struct span key, value;
	struct lease *lease;
	int err;

	if (!PyArg_ParseTuple(args, "OO", &key_object, &value_object) || !to_key(key_object, &key))
		return NULL;
	lease = (struct lease *)PyType_GenericAlloc(lease_type, 0);
	if (lease) {
		lease->fd = -1;
		lease->key = PyBytes_FromStringAndSize(key.data, key.len);
	}
	Py_XDECREF(key.copy);
	if (!lease || !lease->key || !to_value(value_object, &value)) {
		Py_XDECREF((PyObject *)lease);
		return NULL;
	}

	err = CALL(self, take(lease, self->table, &value));
	Py_XDECREF(value.copy);
	if (!err)
		return &lease->base;
	Py_DECREF(&lease->base);
	return none_or_error(err == -EEXIST ? 0 : err);
}

/* Closing alone would leave the key to a child that has forked and not yet run. */
static bool release(struct lease *lease)
{
	struct kdict_op op;
	bool held;

	if (lease->fd < 0)
		return false;
	aim(&op, KDICT_OP_REMOVE, lease);
	op.flags = KDICT_F_IF_VERSION;
	op.if_version = lease->version;
	held = !kdict_ioctl(lease->fd, KDICT_IOC_OP, &op);
	close_descriptor(lease);
	return held;
}

static PyObject *lease_release(struct lease *self, PyObject *unused)
{
	return PyBool_FromLong(release(self));
}

static void lease_dealloc(struct lease *self)
{
	release(self);
	Py_XDECREF(self->key);
	free_object(self);
}

static PyMethodDef methods[] = {
	METHOD("release", lease_release, METH_NOARGS),
	{}
};

static PyType_Spec spec = {
	.name = "kdict._kdict.Lease",
	.basicsize = sizeof(struct lease),
	.flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_DISALLOW_INSTANTIATION,
	.slots = (PyType_Slot[]) {
		{ Py_tp_dealloc, lease_dealloc },
		{ Py_tp_methods, methods },
		{}
	},
};

int lease_init(PyObject *module)
{
	/* A server may start its interpreter, and so this module, more than once. */
	if (!lease_type && pthread_atfork(lock_list, unlock_list, close_all_in_child)) {
		PyErr_NoMemory();
		return -1;
	}
	lease_type = (PyTypeObject *)PyType_FromSpec(&spec);
	return lease_type ? PyModule_AddType(module, lease_type) : -1;
}

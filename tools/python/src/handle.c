// SPDX-License-Identifier: MIT
/* A handle's life, and which tables it trusts. */
#include "extension.h"

static int admit_own_table(int fd)
{
	struct kdict_stat stat = {};
	int err = kdict_ioctl(fd, KDICT_IOC_STAT, &stat);

	if (err)
		return err;
	return stat.access.uid != geteuid() || stat.access.mode & 022 ? -EUNTRUSTED : 0;
}

static int open_table(struct kdict **table, const struct kdict_open *how)
{
	unsigned int flags = (uint16_t)how->flags;

	if (flags & KDICT_OPEN_CREATE)
		return kdict_create(table, *how->name ? how->name : NULL, flags, &how->access,
				    &how->settings);
	return kdict_open(table, how->name, flags);
}

static int open_guarded(struct kdict **table, const struct kdict_open *how)
{
	struct kdict *new;
	int err;

	do {
		err = open_table(&new, how);
		if (err)
			return err;
		err = admit_own_table(kdict_fd(new));
		if (err)
			kdict_close(new);
	} while (err == -EIDRM);
	if (!err) {
		new->admit = admit_own_table;
		*table = new;
	}
	return err;
}

/* Needs no GIL.  Returns whether the name has a table again, for the handle to follow. */
bool handle_revive(struct handle *self)
{
	struct kdict *table;

	if (!(self->opened.flags & OPEN_REVIVE) || open_table(&table, &self->opened))
		return false;
	kdict_close(table);
	return true;
}

PyObject *handle_open(PyTypeObject *type, PyObject *args)
{
	struct kdict_open how = {};
	struct kdict_settings *settings = &how.settings;
	PyThreadState *thread;
	struct handle *self;
	const char *name;
	int err;

	if (!PyArg_ParseTuple(args, "sIO&(IHHO&O&O&)", &name, &how.flags, to_access, &how.access,
			      &settings->flags, &settings->scheme, &settings->family, to_u64,
			      &settings->capacity, to_u64, &settings->min_buckets, to_u64,
			      &settings->max_bytes))
		return NULL;
	if (strlen(name) >= sizeof(how.name))
		return raise_error(-EINVAL);
	memcpy(how.name, name, strlen(name));
	self = (struct handle *)PyType_GenericAlloc(type, 0);
	if (!self)
		return NULL;
	self->opened = how;

	thread = PyEval_SaveThread();
	err = (how.flags & OPEN_GUARD ? open_guarded : open_table)(&self->table, &how);
	PyEval_RestoreThread(thread);
	if (!err)
		return &self->base;
	Py_DECREF(&self->base);
	return raise_name_error(err, *name ? name : NULL);
}

PyObject *handle_from_fd(PyTypeObject *type, PyObject *args)
{
	struct handle *self;
	int fd, err;

	if (!PyArg_ParseTuple(args, "i", &fd))
		return NULL;
	self = (struct handle *)PyType_GenericAlloc(type, 0);
	if (!self)
		return NULL;
	err = kdict_from_fd(&self->table, fd);
	if (!err)
		return &self->base;
	Py_DECREF(&self->base);
	errno = -err;
	return err == -EBADF ? PyErr_SetFromErrno(PyExc_OSError) : raise_error(err);
}

static void close_if_unused(struct handle *self)
{
	if (self->closed && !self->users) {
		kdict_close(self->table);
		self->table = NULL;
	}
}

PyObject *handle_close(struct handle *self, PyObject *unused)
{
	self->closed = true;
	close_if_unused(self);
	return Py_NewRef(Py_None);
}

/* Releases the GIL.  The table stays open until handle_block(). */
PyThreadState *handle_unblock(struct handle *self)
{
	self->users++;
	return PyEval_SaveThread();
}

void handle_block(struct handle *self, PyThreadState *thread)
{
	PyEval_RestoreThread(thread);
	self->users--;
	close_if_unused(self);
}

void free_object(void *object)
{
	PyTypeObject *type = Py_TYPE((PyObject *)object);
	freefunc release = PyType_GetSlot(type, Py_tp_free);

	release(object);
	Py_DECREF((PyObject *)type);
}

void handle_dealloc(struct handle *self)
{
	kdict_close(self->table);
	free_object(self);
}

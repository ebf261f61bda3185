/* SPDX-License-Identifier: MIT */
/* What the files of kdict._kdict share.  Unless it says otherwise, a function holds the GIL. */
#ifndef KDICT_EXTENSION_H
#define KDICT_EXTENSION_H

#include <Python.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "op.h"

/* Not the kernel's: with a get, also return the entry's version and time to live. */
#define FLAG_DETAILS	(1 << 16)

/* How to open, besides KDICT_OPEN_*. */
#define OPEN_GUARD	(1 << 16)	/* refuse tables that another user controls */
#define OPEN_REVIVE	(1 << 17)	/* create the table again if it is dropped */

/* The error of such a refusal. */
#define EUNTRUSTED	EKEYREJECTED

/* Operations in one call from Python, which keeps the GIL. */
#define BATCH_MAX	64

#define METHOD(name, function, flags) { name, (PyCFunction)(void (*)(void))(function), flags }

/**
 * struct handle - a kdict._kdict.Handle
 * @base: the object
 * @table: NULL once the handle is closed and has no @users
 * @closed: no new call may start
 * @users: threads that are using @table without the GIL
 * @opened: how the table was opened
 */
struct handle {
	PyObject base;
	struct kdict *table;
	bool closed;
	unsigned int users;
	struct kdict_open opened;
};

/* A key or a value.  @copy is NULL, or a reference to drop when done with @data. */
struct span {
	const char *data;
	Py_ssize_t len;
	PyObject *copy;
};

/* convert.c */
bool to_key(PyObject *object, struct span *key);
bool to_prefix(PyObject *object, struct span *prefix);
bool to_value(PyObject *object, struct span *value);
bool to_ttl(PyObject *seconds, __u64 *ms);
int to_u64(PyObject *object, void *result);
int to_u32(PyObject *object, void *result);
int to_access(PyObject *tuple, void *access);
PyObject *from_ttl(uint64_t ms);
PyObject *from_stat(const struct kdict_stat *stat);

/* error.c: these return NULL, with an exception set, if @err is negative. */
PyObject *raise_error(int err);
PyObject *raise_name_error(int err, const char *name);
PyObject *none_or_error(int err);

/* handle.c */
PyObject *handle_open(PyTypeObject *type, PyObject *args);
PyObject *handle_from_fd(PyTypeObject *type, PyObject *args);
PyObject *handle_close(struct handle *self, PyObject *unused);
void handle_dealloc(struct handle *self);
bool handle_revive(struct handle *self);
PyThreadState *handle_unblock(struct handle *self);
void handle_block(struct handle *self, PyThreadState *thread);
void free_object(void *object);

/* The result of @call, which uses self->table; a dropped table may be made again for it. */
#define CALL(self, call) ({							\
	int ret_ = unlikely((self)->closed) ? -ESHUTDOWN : (call);		\
										\
	unlikely(ret_ == -EIDRM) && handle_revive(self) ? (call) : ret_;	\
})

/* The same, while other threads run. */
#define CALL_UNBLOCKED(self, call) ({						\
	int result_ = -ESHUTDOWN;						\
										\
	if (!(self)->closed) {							\
		PyThreadState *thread_ = handle_unblock(self);			\
										\
		result_ = (call);						\
		if (result_ == -EIDRM && handle_revive(self))			\
			result_ = (call);					\
		handle_block(self, thread_);					\
	}									\
	result_;								\
})

/* key.c */
PyObject *handle_subscript(struct handle *self, PyObject *key);
int handle_assign(struct handle *self, PyObject *key, PyObject *value);
int handle_contains(struct handle *self, PyObject *key);
PyObject *handle_get(struct handle *self, PyObject *const *args, Py_ssize_t count, PyObject *names);
PyObject *handle_run(struct handle *self, PyObject *const *args, Py_ssize_t count);
PyObject *handle_batch(struct handle *self, PyObject *tuple);
PyObject *handle_wait(struct handle *self, PyObject *args);

/* lease.c */
int lease_init(PyObject *module);
PyObject *handle_lease(struct handle *self, PyObject *args);

/* module.c */
PyMODINIT_FUNC PyInit__kdict(void);

/* scan.c */
int scan_init(PyObject *module);
PyObject *handle_scan(struct handle *self, PyObject *args);

/* table.c */
int table_init(PyObject *module);

#endif /* KDICT_EXTENSION_H */

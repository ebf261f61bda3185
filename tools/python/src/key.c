// SPDX-License-Identifier: MIT
/* Operations on keys, singly and in batches. */
#include "extension.h"

#define BATCH_BUFFER	1024	/* for each get; a longer value is fetched again by itself */

/* The GIL guards it, and a value leaves it before any Python code can run. */
static char scratch[64 << 10];

/* What an operation needs besides its struct kdict_op. */
struct request {
	struct span key, value;
	bool details;
};

static void request_free(struct request *request)
{
	Py_XDECREF(request->key.copy);
	Py_XDECREF(request->value.copy);
}

/* @args: code, flags, key, value, ttl, and the version or the delta. */
static bool parse(PyObject * const *args, struct kdict_op *op, struct request *request)
{
	long code = PyLong_AsLong(args[0]), flags = PyLong_AsLong(args[1]);

	if ((code | flags) < 0 && PyErr_Occurred())
		return false;
	if (!to_key(args[2], &request->key))
		return false;
	op_init(op, code, request->key.data, request->key.len);
	op->flags = flags;
	request->details = flags & FLAG_DETAILS;

	if (code == KDICT_OP_PUT) {
		if (!to_value(args[3], &request->value))
			return false;
		op->value = (uintptr_t)request->value.data;
		op->value_len = request->value.len;
	}
	if (!to_ttl(args[4], &op->ttl_ms))
		return false;
	if (code != KDICT_OP_INCR)
		return !(flags & KDICT_F_IF_VERSION) || to_u64(args[5], &op->if_version);
	op->delta = PyLong_AsLongLong(args[5]);
	return op->delta != -1 || !PyErr_Occurred();
}

static bool fills_buffer(const struct kdict_op *op)
{
	return op->code == KDICT_OP_GET || op->flags & KDICT_F_OLD;
}

static PyObject *describe(PyObject *first, const struct kdict_result *result)
{
	return Py_BuildValue("NKNN", first, result->version, from_ttl(result->ttl_ms),
			     PyBool_FromLong(result->flags & KDICT_R_LEASED));
}

/* None if the key is missing or a condition has failed. */
static PyObject *outcome(const struct kdict_op *op, int err, bool details)
{
	const struct kdict_result *result = &op->result;
	PyObject *value;

	if (err == -ENOENT || err == -EEXIST || err == -ECANCELED)
		return Py_NewRef(Py_None);
	if (err)
		return raise_error(err);
	if (fills_buffer(op)) {
		if (!(result->flags & KDICT_R_FOUND))
			return Py_NewRef(Py_None);
		value = PyBytes_FromStringAndSize((char *)(uintptr_t)op->buf, result->len);
		return details && value ? describe(value, result) : value;
	}
	switch (op->code) {
	case KDICT_OP_PEEK:
		return describe(PyLong_FromLong(result->len), result);
	case KDICT_OP_PUT:
		return PyLong_FromUnsignedLongLong(result->version);
	case KDICT_OP_INCR:
		return PyLong_FromLongLong(result->counter);
	default:
		return Py_NewRef(Py_True);
	}
}

static noinline PyObject *run(struct handle *self, struct kdict_op *op, bool details)
{
	char *large = NULL;
	PyObject *result;
	int err;

	if (fills_buffer(op)) {
		op->buf = (uintptr_t)scratch;
		op->buf_size = sizeof(scratch);
	}
	while ((err = CALL(self, kdict_call(self->table, KDICT_IOC_OP, op))) == -ERANGE) {
		PyMem_Free(large);
		large = PyMem_Malloc(op->result.len);
		if (!large)
			return PyErr_NoMemory();
		op->buf = (uintptr_t)large;
		op->buf_size = op->result.len;
	}
	result = outcome(op, err, details);
	if (large)
		PyMem_Free(large);
	return result;
}

PyObject *handle_run(struct handle *self, PyObject *const *args, Py_ssize_t count)
{
	struct request request = {};
	PyObject *result = NULL;
	struct kdict_op op;

	if (count != 6)
		PyErr_SetString(PyExc_TypeError, "an operation has six parts");
	else if (parse(args, &op, &request))
		result = run(self, &op, request.details);
	request_free(&request);
	return result;
}

/* The value, or None. */
static inline PyObject *get(struct handle *self, PyObject *object)
{
	struct kdict_op op;
	struct span key;
	PyObject *value;
	int len;

	if (!to_key(object, &key))
		return NULL;
	len = CALL(self, kdict_get(self->table, key.data, key.len, scratch, sizeof(scratch)));
	if (likely(len >= 0)) {
		value = PyBytes_FromStringAndSize(scratch, len);
	} else if (len == -ERANGE) {
		op_init(&op, KDICT_OP_GET, key.data, key.len);
		value = run(self, &op, false);
	} else {
		value = len == -ENOENT ? Py_NewRef(Py_None) : raise_error(len);
	}
	Py_XDECREF(key.copy);
	return value;
}

flatten PyObject *handle_subscript(struct handle *self, PyObject *key)
{
	PyObject *value = get(self, key);

	if (likely(value != Py_None))
		return value;
	Py_DECREF(value);
	PyErr_SetObject(PyExc_KeyError, key);
	return NULL;
}

PyObject *handle_get(struct handle *self, PyObject *const *args, Py_ssize_t count, PyObject *names)
{
	Py_ssize_t all = count + (names ? PyTuple_Size(names) : 0);
	PyObject *value;

	if (count < 1 || all > 2 ||
	    (all > count && PyUnicode_CompareWithASCIIString(PyTuple_GetItem(names, 0), "default"))) {
		PyErr_SetString(PyExc_TypeError, "get() takes a key, and perhaps a default");
		return NULL;
	}
	value = get(self, args[0]);
	if (value != Py_None || all == 1)
		return value;
	Py_DECREF(value);
	return Py_NewRef(args[1]);
}

/* Without @value, this is "del". */
int handle_assign(struct handle *self, PyObject *key, PyObject *value)
{
	struct span k, v = {};
	int err;

	if (!to_key(key, &k))
		return -1;
	if (value && !to_value(value, &v)) {
		Py_XDECREF(k.copy);
		return -1;
	}
	if (value)
		err = CALL(self, kdict_put(self->table, k.data, k.len, v.data, v.len, 0));
	else
		err = CALL(self, kdict_remove(self->table, k.data, k.len));
	Py_XDECREF(k.copy);
	Py_XDECREF(v.copy);
	if (likely(!err))
		return 0;
	if (err == -ENOENT)
		PyErr_SetObject(PyExc_KeyError, key);
	else
		raise_error(err);
	return -1;
}

int handle_contains(struct handle *self, PyObject *object)
{
	struct kdict_result result;
	struct span key;
	int err;

	if (!to_key(object, &key))
		return -1;
	err = CALL(self, kdict_peek(self->table, key.data, key.len, &result));
	Py_XDECREF(key.copy);
	if (!err || err == -ENOENT)
		return !err;
	raise_error(err);
	return -1;
}

/* Returns false if time ran out.  The timeout is in nanoseconds, or negative for none. */
PyObject *handle_wait(struct handle *self, PyObject *args)
{
	struct kdict_op op = { .code = KDICT_OP_WAIT };
	PyObject *object;
	struct span key;
	int err;

	if (!PyArg_ParseTuple(args, "OHO&L", &object, &op.flags, to_u64, &op.if_version,
			      &op.timeout_ns) || !to_key(object, &key))
		return NULL;
	op.key = (uintptr_t)key.data;
	op.key_len = key.len;
	/* The kernel leaves the time that is left in op. */
	do {
		err = CALL_UNBLOCKED(self, kdict_run(self->table, &op));
	} while (err == -EINTR && !PyErr_CheckSignals());
	Py_XDECREF(key.copy);
	if (err == -EINTR)
		return NULL;
	return !err || err == -ETIMEDOUT ? PyBool_FromLong(!err) : raise_error(err);
}

struct batch {
	struct kdict_op op[BATCH_MAX];
	struct request request[BATCH_MAX];
	char buffer[BATCH_MAX][BATCH_BUFFER];
};

static bool parse_tuple(PyObject *tuple, struct kdict_op *op, struct request *request)
{
	PyObject *args[6];

	for (int i = 0; i < 6; i++) {
		args[i] = PyTuple_GetItem(tuple, i);
		if (!args[i])
			return false;
	}
	return parse(args, op, request);
}

static PyObject *take_exception(void)
{
	PyObject *type, *value, *traceback;

	PyErr_Fetch(&type, &value, &traceback);
	PyErr_NormalizeException(&type, &value, &traceback);
	Py_XDECREF(type);
	Py_XDECREF(traceback);
	return value;
}

/* Goes on from *@done. */
static int resume(struct kdict *table, struct kdict_op *ops, size_t count, size_t *done)
{
	size_t more;
	int err = kdict_batch(table, ops + *done, count - *done, &more);

	*done += more;
	return err;
}

static PyObject *run_batch(struct handle *self, struct batch *batch, size_t count)
{
	size_t done = 0;
	int err = CALL(self, resume(self->table, batch->op, count, &done));
	PyObject *results = err ? raise_error(err) : PyList_New(count);
	bool again = false;

	for (size_t i = 0; results && i < count; i++) {
		struct kdict_op *op = &batch->op[i];
		bool details = batch->request[i].details;
		PyObject *result;

		/* The gets after one that is made again must not see an older state than it does. */
		again |= op->result.error == -ERANGE;
		result = again ? run(self, op, details) : outcome(op, op->result.error, details);
		PyList_SetItem(results, i, result ?: take_exception());
	}
	return results;
}

/*
 * Takes a tuple of operations, and returns each one's result or exception.  A get
 * may be made again at the end, so no write may come after one.
 */
PyObject *handle_batch(struct handle *self, PyObject *tuple)
{
	Py_ssize_t count = PyTuple_Size(tuple), parsed;
	PyObject *results = NULL;
	struct batch *batch;

	if (count < 0 || count > BATCH_MAX)
		return raise_error(-E2BIG);
	batch = PyMem_Malloc(sizeof(*batch));
	if (!batch)
		return PyErr_NoMemory();
	memset(batch->request, 0, count * sizeof(*batch->request));

	for (parsed = 0; parsed < count; parsed++) {
		struct kdict_op *op = &batch->op[parsed];

		if (!parse_tuple(PyTuple_GetItem(tuple, parsed), op, &batch->request[parsed]))
			break;
		if (fills_buffer(op)) {
			op->buf = (uintptr_t)batch->buffer[parsed];
			op->buf_size = BATCH_BUFFER;
		}
	}
	if (parsed == count)
		results = run_batch(self, batch, count);
	while (count--)
		request_free(&batch->request[count]);
	PyMem_Free(batch);
	return results;
}

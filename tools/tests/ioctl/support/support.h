/* SPDX-License-Identifier: MIT */
/*
 * What the ioctl and stress tests share.  A function that returns int gives
 * the ioctl's result or a negative errno; the others assert their success.
 */
#ifndef TEST_SUPPORT_H
#define TEST_SUPPORT_H

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <pthread.h>
#include <sched.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cmocka.h>

#include "kdict.h"

#define ARRAY_SIZE(a)	(sizeof(a) / sizeof((a)[0]))
#define PAGE		4096
#define MIB		(1 << 20)
#define HOUR_MS		3600000
#define SECOND_NS	1000000000LL

/* The guest's users and groups. */
enum { ALICE = 1000, BOB, CAROL, STAFF = 50, KDICT_GROUP = 900 };

/* runner.c */

/*
 * A test runs in a process of its own, whose children and threads may assert
 * too.  Afterwards its tables are dropped, the module's parameters restored,
 * and the module must be holding no memory.
 */
#define TEST(fn) { .name = #fn, .test_func = run_isolated, .initial_state = fn }
void run_isolated(void **state);

#define assert_ret(expr, want) check_ret(expr, want, #expr, __FILE__, __LINE__)
#define assert_ok(expr) check_ok(expr, #expr, __FILE__, __LINE__)
#define assert_sys(expr) check_ok(or_errno(expr), #expr, __FILE__, __LINE__)
void check_ret(int64_t got, int64_t want, const char *expr, const char *file, int line);
int64_t check_ok(int64_t got, const char *expr, const char *file, int line);
int64_t or_errno(int64_t ret);

/* Polls for what a worker, or another process, is about to bring about. */
#define PATIENCE 60
#define eventually(cond)						\
	do {								\
		double end_ = now() + PATIENCE;				\
									\
		while (!(cond)) {					\
			if (now() > end_)				\
				fail_msg("never true: %s", #cond);	\
			usleep(2000);					\
		}							\
	} while (0)

void note(const char *format, ...) __attribute__((format(printf, 1, 2)));
double now(void);
bool debug_kernel(void);
unsigned int scaled(unsigned int size);

/* random.c: one stream per thread, from $SEED. */

uint64_t seed(void);
void random_stream(uint64_t stream);
uint64_t random64(void);
uint32_t below(uint32_t limit);
uint64_t mix(uint64_t x);
void pattern(void *buf, size_t len, uint64_t id);

/* calls.c */

#define ADDR(p)		((uintptr_t)(p))
#define KEY(s)		.key = ADDR(s), .key_len = strlen(s)
#define NUMBER(n)	.key = ADDR(&(uint64_t){ n }), .key_len = sizeof(uint64_t)
#define VALUE(s)	.value = ADDR(s), .value_len = strlen(s)
#define BUF(array)	.buf = ADDR(array), .buf_size = sizeof(array)
#define OP(name, ...)	((struct kdict_op){ .code = KDICT_OP_##name, __VA_ARGS__ })
#define DO(fd, ...)	run_op(fd, &OP(__VA_ARGS__))
#define SETTINGS(...)	(&(struct kdict_settings){ __VA_ARGS__ })
#define ACCESS(...)	(&(struct kdict_access){ __VA_ARGS__ })
#define MODE(bits)	ACCESS(.set = KDICT_SET_MODE, .mode = (bits))
#define RW		KDICT_OPEN_WRITE

/* The result of this thread's latest run_op(). */
extern __thread struct kdict_result last;

/* If set, counts every ioctl, and a batch as the operations that it ran. */
extern atomic_ullong *operations;

int call(int fd, unsigned long request, const void *arg);
int control(void);
void control_close(void);
void control_reopen(void);
struct kdict_info info(void);

int create(const char *name, const struct kdict_access *access,
	   const struct kdict_settings *settings);
int new_table(const char *name);
int new_limited(uint32_t flags, uint64_t max_bytes);
int open_table(const char *name, uint32_t flags);
int reopen(int fd, uint32_t flags);
int drop(const char *name);
void drop_all(void);
int publish(int fd, const char *name, uint32_t flags);
int change_access(const char *name, const struct kdict_access *access);
int freeze(int fd);
#define BOTH (KDICT_ALTER_EVICTION | KDICT_ALTER_MAX_BYTES)
int alter(int fd, uint32_t set, uint32_t flags, uint64_t max_bytes);
int set_limit(int fd, uint64_t max_bytes);
int prune(int fd, const char *prefix);
struct kdict_metrics metrics(int fd);
uint64_t count(int fd);
struct kdict_stat stats(int fd);
struct kdict_shape shape(int fd);

int run_op(int fd, struct kdict_op *op);
int run_batch(int fd, struct kdict_op *ops, uint32_t nr);
int put(int fd, const char *key, const char *value);
int peek(int fd, const char *key);
int lease(int fd, const char *key, const char *value);
/* The value as a string, or the errno's name; valid until the next call. */
const char *get(int fd, const char *key);

/* bulk.c */

#define KEY_SIZE 80
typedef int key_fn(char *key, unsigned int i);
int decimal(char *key, unsigned int i);

/*
 * Applies @like to keys @first to @first + @nr - 1, in batches.  Key i has the
 * value i, in decimal, which a get checks.  Returns how many succeeded.
 */
unsigned int bulk(int fd, struct kdict_op like, key_fn *key, unsigned int first, unsigned int nr);
void fill(int fd, unsigned int first, unsigned int nr);
void unfill(int fd, unsigned int first, unsigned int nr);
void assert_filled(int fd, unsigned int first, unsigned int nr);
void fill_sized(int fd, unsigned int first, unsigned int nr, uint32_t value_len, uint64_t ttl_ms);
unsigned int fill_until(int fd, int error, size_t value_len);

#define SCAN_ALL (KDICT_SCAN_KEYS | KDICT_SCAN_VALUES)
typedef void record_fn(const struct kdict_record *record, void *data);
int scan_open(int fd, uint32_t flags, const char *prefix);
int scan_step(int scan, void *buf, uint32_t size, record_fn *fn, void *data);
int scan_rest(int scan, uint32_t size, record_fn *fn, void *data);
int scan_table(int fd, record_fn *fn, void *data);
uint64_t parse_decimal(const void *text, size_t len);
/* A fingerprint of everything that a scan shows. */
uint64_t digest(int fd, bool versions);

/* image.c */

const struct kdict_image *image_map(int fd);
const struct kdict_image_record *image_find(const struct kdict_image *image,
					    const void *key, size_t len);
void image_verify(const struct kdict_image *image, int fd);

/* mapped.c */

int new_mapped(const char *name, uint32_t flags, uint64_t max_bytes);
/* A handle with its own descriptor, which has mapped the table if it could, after some misses. */
struct kdict *reader_of(int fd);
/* The number of this process's mappings of tables. */
int mappings(void);

struct regions {
	const char *index, *entries;
	size_t span;
};

struct regions regions_map(int fd, size_t span);
void regions_unmap(struct regions regions);
bool regions_have(struct regions regions, const char *text);

/* sizes.c */

uint32_t log_uniform(uint64_t bits, uint32_t low, uint32_t high);
int put_any(int fd, uint64_t key, uint32_t len, uint64_t ttl_ms);
int put_pattern(int fd, uint64_t key, uint32_t len, uint64_t id);
void assert_pattern(int fd, uint64_t key, uint32_t len, uint64_t id);
unsigned int fill_with_patterns(int fd, int error, uint32_t len);

/* zipf.c */

unsigned int *zipf_trace(unsigned int keys, unsigned int length);
unsigned int lru_hits(const unsigned int *trace, unsigned int length, unsigned int keys,
		      unsigned int capacity, unsigned int warm_up);

/* system.c */

/* Runs the statement that follows in a child, and waits for it to succeed. */
#define in_child() for (pid_t pid_ = spawn(); joined(pid_); _exit(0))
#define as_user(uid) for (pid_t pid_ = spawn_as(uid); joined(pid_); _exit(0))
bool joined(pid_t pid);
pid_t spawn(void);
pid_t spawn_as(uid_t uid);
void reap(pid_t pid);
void kill_and_reap(pid_t pid);
void await_blocked(pid_t pid);
void become(uid_t uid);
void keep_capabilities(uint64_t mask);
void enter_user_namespace(void);
void run_on(int cpu);
long times_slept(void);
void catch_signal(int signal, int flags);

void *shared(size_t size);
void *before_hole(size_t size);
int write_file(const char *path, const char *format, ...) __attribute__((format(printf, 2, 3)));
uint64_t read_number(const char *path, const char *label);
void set_parameter(const char *name, uint64_t value);
uint64_t parameter(const char *name);
int unload(const char *module);
void unload_all(void);
void load(void);
int log_open(void);
void assert_log_empty(int log);

#define CGROUP "/sys/fs/cgroup/kdict-test"
void cgroup_create(uint64_t max_bytes);
void cgroup_enter(void);
void force_reclaim(void);
void touch_memory(size_t size);
int open_cached_file(void);

/* Memory whose first use blocks until it is released. */
struct stall {
	int fd;
	void *page;
};

struct stall stall_create(void);
struct stall stall_create_after(size_t lead);
void stall_await(struct stall stall);
void stall_release(struct stall stall, const void *data, size_t len);

#endif /* TEST_SUPPORT_H */

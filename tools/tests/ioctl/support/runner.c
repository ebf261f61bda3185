// SPDX-License-Identifier: MIT
/* Runs each test in isolation, and reports. */
#include <sys/prctl.h>
#include <time.h>

#include "support.h"

#define TEST_SECONDS 3000

static const char *const parameters[] = {
	"max_bytes", "user_max_bytes", "user_max_fd_bytes", "user_max_tables", "user_max_waiters",
};

void note(const char *format, ...)
{
	va_list args;

	va_start(args, format);
	fputs("# ", stdout);
	vprintf(format, args);
	putchar('\n');
	fflush(stdout);
	va_end(args);
}

double now(void)
{
	struct timespec t;

	clock_gettime(CLOCK_BOOTTIME, &t);
	return t.tv_sec + t.tv_nsec / 1e9;
}

bool debug_kernel(void)
{
	const char *kernel = getenv("KDICT_KERNEL");

	return kernel && (!strcmp(kernel, "debug") || !strcmp(kernel, "kcsan"));
}

unsigned int scaled(unsigned int size)
{
	return debug_kernel() ? size / 20 : size;
}

int64_t or_errno(int64_t ret)
{
	return ret < 0 ? -errno : ret;
}

static const char *errno_name(int64_t ret)
{
	return ret < 0 && ret > -4096 ? strerrorname_np(-ret) ?: "?" : "-";
}

void check_ret(int64_t got, int64_t want, const char *expr, const char *file, int line)
{
	if (got == want)
		return;
	note("%s is %" PRId64 " (%s), not %" PRId64 " (%s)", expr,
	     got, errno_name(got), want, errno_name(want));
	_fail(file, line);
}

int64_t check_ok(int64_t got, const char *expr, const char *file, int line)
{
	if (got < 0)
		check_ret(got, 0, expr, file, line);
	return got;
}

/* Returns the wait status of @fn, once all that it started is gone. */
static int isolate(void (*fn)(void))
{
	int status;
	pid_t pid;

	assert_sys(prctl(PR_SET_CHILD_SUBREAPER, 1));
	pid = spawn();
	if (!pid) {
		/* A failed assertion must end this process, not resume the runner. */
		setenv("CMOCKA_TEST_ABORT", "1", 1);
		setpgid(0, 0);
		alarm(TEST_SECONDS);
		fn();
		_exit(0);
	}
	assert_sys(waitpid(pid, &status, 0));
	kill(-pid, SIGKILL);
	while (wait(NULL) > 0)
		;
	return status;
}

static void clean_up(void)
{
	if (access("/dev/kdict", F_OK))
		load();
	drop_all();
	rmdir(CGROUP);
	eventually(info().module_bytes == 0);
}

void run_isolated(void **state)
{
	uint64_t saved[ARRAY_SIZE(parameters)];
	int test_status, clean_up_status;

	for (size_t i = 0; i < ARRAY_SIZE(parameters); i++)
		saved[i] = parameter(parameters[i]);
	test_status = isolate(*state);
	clean_up_status = isolate(clean_up);
	for (size_t i = 0; i < ARRAY_SIZE(parameters); i++)
		set_parameter(parameters[i], saved[i]);
	assert_int_equal(test_status, 0);
	assert_int_equal(clean_up_status, 0);
}

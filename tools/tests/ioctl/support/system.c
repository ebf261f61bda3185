// SPDX-License-Identifier: MIT
/* The guest around the module: processes, users, memory, sysfs and the log. */
#include <grp.h>
#include <linux/capability.h>
#include <linux/userfaultfd.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>

#include "support.h"

#define PARAMETERS "/sys/module/kdict/parameters/"

pid_t spawn(void)
{
	fflush(stdout);
	return assert_sys(fork());
}

pid_t spawn_as(uid_t uid)
{
	pid_t pid = spawn();

	if (!pid)
		become(uid);
	return pid;
}

void reap(pid_t pid)
{
	int status;

	assert_sys(waitpid(pid, &status, 0));
	assert_ret(status, 0);
}

/* For in_child(): true in the child, and false in the parent once it is done. */
bool joined(pid_t pid)
{
	if (pid)
		reap(pid);
	return !pid;
}

/* Fails if the child had ended by itself. */
void kill_and_reap(pid_t pid)
{
	int status;

	assert_sys(kill(pid, SIGKILL));
	assert_sys(waitpid(pid, &status, 0));
	assert_ret(status, SIGKILL);
}

static bool blocked_in_ioctl(pid_t pid)
{
	char path[64], text[32] = "";
	int fd;

	snprintf(path, sizeof(path), "/proc/%d/syscall", pid);
	fd = assert_sys(open(path, O_RDONLY));
	assert_sys(read(fd, text, sizeof(text) - 1));
	close(fd);
	return atoi(text) == SYS_ioctl;
}

void await_blocked(pid_t pid)
{
	eventually(blocked_in_ioctl(pid));
}

void become(uid_t uid)
{
	static const gid_t groups[] = { STAFF, KDICT_GROUP };

	control();
	assert_sys(setgroups(uid == ALICE || uid == BOB ? ARRAY_SIZE(groups) : 0, groups));
	assert_sys(setresgid(uid, uid, uid));
	assert_sys(setresuid(uid, uid, uid));
	/* Or /proc/self would stay root's. */
	assert_sys(prctl(PR_SET_DUMPABLE, 1));
	control_reopen();
}

/* Numbers past the last CPU start again at the first. */
void run_on(int cpu)
{
	cpu_set_t set;

	CPU_ZERO(&set);
	CPU_SET(cpu % sysconf(_SC_NPROCESSORS_ONLN), &set);
	assert_sys(sched_setaffinity(0, sizeof(set), &set));
}

/* How often this thread has given up its CPU to wait for something. */
long times_slept(void)
{
	struct rusage usage;

	assert_sys(getrusage(RUSAGE_THREAD, &usage));
	return usage.ru_nvcsw;
}

void keep_capabilities(uint64_t mask)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct data[2];

	assert_sys(syscall(SYS_capget, &header, data));
	data[0].effective = data[0].permitted & mask;
	data[1].effective = data[1].permitted & (mask >> 32);
	assert_sys(syscall(SYS_capset, &header, data));
}

/* Makes the caller root of a new user namespace, as "unshare -r" does. */
void enter_user_namespace(void)
{
	uid_t uid = getuid();
	gid_t gid = getgid();

	assert_sys(unshare(CLONE_NEWUSER));
	assert_ok(write_file("/proc/self/setgroups", "deny"));
	assert_ok(write_file("/proc/self/uid_map", "0 %u 1", uid));
	assert_ok(write_file("/proc/self/gid_map", "0 %u 1", gid));
}

static void do_nothing(int signal)
{
}

void catch_signal(int signal, int flags)
{
	struct sigaction action = { .sa_handler = do_nothing, .sa_flags = flags };

	assert_sys(sigaction(signal, &action, NULL));
}

/* Zeroed memory that children share. */
void *shared(size_t size)
{
	void *p = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	assert_ptr_not_equal(p, MAP_FAILED);
	return p;
}

/* @size zero bytes, then a page that cannot be touched. */
void *before_hole(size_t size)
{
	size_t usable = (size + PAGE - 1) / PAGE * PAGE;
	char *hole = shared(usable + PAGE) + usable;

	assert_sys(mprotect(hole, PAGE, PROT_NONE));
	return hole - size;
}

int write_file(const char *path, const char *format, ...)
{
	int fd = open(path, O_WRONLY | O_TRUNC), ret;
	va_list args;

	if (fd < 0)
		return -errno;
	va_start(args, format);
	ret = or_errno(vdprintf(fd, format, args));
	va_end(args);
	close(fd);
	return ret < 0 ? ret : 0;
}

/* The number on the first line that starts with @label. */
uint64_t read_number(const char *path, const char *label)
{
	FILE *file = fopen(path, "r");
	char line[256];

	if (!file)
		fail_msg("%s: %m", path);
	do {
		assert_non_null(fgets(line, sizeof(line), file));
	} while (strncmp(line, label, strlen(label)));
	fclose(file);
	return strtoull(line + strlen(label), NULL, 10);
}

void set_parameter(const char *name, uint64_t value)
{
	char path[128];

	snprintf(path, sizeof(path), PARAMETERS "%s", name);
	assert_ok(write_file(path, "%" PRIu64, value));
}

uint64_t parameter(const char *name)
{
	char path[128];

	snprintf(path, sizeof(path), PARAMETERS "%s", name);
	return read_number(path, "");
}

int unload(const char *module)
{
	return or_errno(syscall(SYS_delete_module, module, O_NONBLOCK));
}

void unload_all(void)
{
	control_close();
	eventually(unload("kdict_schemes") == -ENOENT);
	eventually(unload("kdict") == 0);
}

void load(void)
{
	assert_ret(system("modprobe kdict"), 0);
}

int log_open(void)
{
	int log = assert_sys(open("/dev/kmsg", O_RDONLY | O_NONBLOCK));

	assert_sys(lseek(log, 0, SEEK_END));
	return log;
}

/* Nothing was logged since log_open(), but what a busy host makes a guest say. */
void assert_log_empty(int log)
{
	char record[8192];
	ssize_t len;

	while ((len = read(log, record, sizeof(record) - 1)) > 0) {
		record[len] = '\0';
		if (!strstr(record, "clocksource") && !strstr(record, "hrtimer: ") &&
		    !strstr(record, "tsc: ") && !strstr(record, "random: "))
			fail_msg("the kernel logged: %s", record);
	}
	assert_ret(or_errno(len), -EAGAIN);
}

void cgroup_create(uint64_t max_bytes)
{
	assert_sys(mkdir(CGROUP, 0755));
	if (max_bytes)
		assert_ok(write_file(CGROUP "/memory.max", "%" PRIu64, max_bytes));
}

void cgroup_enter(void)
{
	assert_ok(write_file(CGROUP "/cgroup.procs", "0"));
}

/* Runs every shrinker until it has little left to give. */
void force_reclaim(void)
{
	/* 4 keeps the next ones out of the kernel's log. */
	assert_ok(write_file("/proc/sys/vm/drop_caches", "4"));
	assert_ok(write_file("/proc/sys/vm/drop_caches", "2"));
}

/* The process keeps it until it ends. */
void touch_memory(size_t size)
{
	char *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	assert_true(memory != MAP_FAILED);
	for (size_t at = 0; at < size; at += PAGE)
		memory[at] = 1;
}

/* build.mk makes this file.  The guest can drop its pages, unlike those of a file in RAM. */
int open_cached_file(void)
{
	int top = assert_sys(open(getenv("KDICT_TOP"), O_PATH));
	int fd = assert_sys(openat(top, "build/tests/zeroes", O_RDONLY));

	close(top);
	return fd;
}

/* The page stalls this process and its threads only, not its children. */
struct stall stall_create(void)
{
	return stall_create_after(0);
}

/* The page has at least @lead bytes of ordinary zeroed memory before it. */
struct stall stall_create_after(size_t lead)
{
	size_t before = (lead + PAGE - 1) / PAGE * PAGE;
	struct uffdio_register range = { .mode = UFFDIO_REGISTER_MODE_MISSING };
	struct stall stall;

	stall.fd = assert_sys(syscall(SYS_userfaultfd, O_CLOEXEC));
	stall.page = before + mmap(NULL, before + PAGE, PROT_READ | PROT_WRITE,
				   MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	range.range = (struct uffdio_range){ ADDR(stall.page), PAGE };
	assert_sys(ioctl(stall.fd, UFFDIO_API, &(struct uffdio_api){ .api = UFFD_API }));
	assert_sys(ioctl(stall.fd, UFFDIO_REGISTER, &range));
	return stall;
}

void stall_await(struct stall stall)
{
	struct uffd_msg message;

	assert_ret(read(stall.fd, &message, sizeof(message)), sizeof(message));
	assert_ret(message.event, UFFD_EVENT_PAGEFAULT);
}

void stall_release(struct stall stall, const void *data, size_t len)
{
	char contents[PAGE] = {};
	struct uffdio_copy copy = { .dst = ADDR(stall.page), .src = ADDR(contents), .len = PAGE };

	memcpy(contents, data, len);
	assert_sys(ioctl(stall.fd, UFFDIO_COPY, &copy));
	close(stall.fd);
}

// SPDX-License-Identifier: MIT
/*
 * Puts into many caches that share their owner's quota, so that each must take
 * its room from the others.  Expedited grace periods are off, which makes any
 * wait for one last milliseconds.
 */
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "full.h"

#define WORKLOAD	"50-caches"
#define WORK		"quota-puts"

#define QUOTA_FILE	"/sys/module/kdict/parameters/user_max_bytes"

#define OWNER		1000
#define QUOTA		(32 * MIB)
#define CACHES		50
#define VALUE_LEN	1000
#define HOT_KEY		UINT64_MAX
#define PUTS		65536
#define MAX_NS		(10 * SECOND_NS)

/* Root has no quota, so the caches belong to a user in the device's group. */
static void become_owner(void)
{
	struct stat device;

	if (stat(KDICT_DEVICE, &device) || setgid(device.st_gid) || setuid(OWNER))
		die("cannot become user %d: %m", OWNER);
}

/* Each new key is followed by an overwrite in another cache, which is not counted as a put. */
static double puts_a_second(void)
{
	struct kdict *caches[CACHES], *cache;
	uint64_t id = 0, taken = 0, start;

	full_seed();
	for (size_t i = 0; i < CACHES; i++)
		caches[i] = full_create(KDICT_TABLE_RECLAIMABLE, 2 * QUOTA);
	do {
		cache = caches[full_random() % CACHES];
	} while (full_try_put(cache, id++, VALUE_LEN, 0) && !full_metrics(cache).evictions);

	start = now_ns();
	for (int i = 0; i < PUTS && now_ns() - start < MAX_NS; i++) {
		taken += full_try_put(caches[full_random() % CACHES], id++, VALUE_LEN, 0);
		full_try_put(caches[full_random() % CACHES], HOT_KEY, VALUE_LEN, 0);
	}
	return (double)taken * SECOND_NS / (now_ns() - start);
}

void full_quota(void)
{
	unsigned long long quota, rcu_normal;
	int status = -1;
	pid_t child;

	if (!full_wanted(WORKLOAD, WORK))
		return;
	quota = full_exchange_setting(QUOTA_FILE, QUOTA);
	rcu_normal = full_exchange_setting(RCU_NORMAL_FILE, 1);
	child = fork();
	if (!child) {
		become_owner();
		full_emit(WORKLOAD, WORK, "puts/s", puts_a_second());
		exit(0);
	}
	if (child > 0)
		waitpid(child, &status, 0);
	full_exchange_setting(RCU_NORMAL_FILE, rcu_normal);
	full_exchange_setting(QUOTA_FILE, quota);
	if (status)
		die("the process that owns the caches failed");
}

// SPDX-License-Identifier: MIT
/* Replacing a file so that a crash leaves either the old one or the new. */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include "draft.h"
#include "report.h"

/* Static, for remove_draft() to find at exit. */
static struct {
	const char *path, *name;
	int directory;
	char temporary[32];
	bool linked;
} draft;

static void remove_draft(void)
{
	if (draft.linked)
		unlinkat(draft.directory, draft.temporary, 0);
}

static void find_directory(const char *path)
{
	/* Through a symbolic link, it is the target that is replaced. */
	char *target = realpath(path, NULL) ?: must(strdup(path));
	struct stat st;

	if (!*path || path[strlen(path) - 1] == '/' || (!stat(path, &st) && !S_ISREG(st.st_mode)))
		die("'%s' is not a regular file; name one, or - for standard output", path);
	draft.path = path;
	draft.name = basename(must(strdup(target)));
	draft.directory = open(dirname(target), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (draft.directory < 0)
		die("cannot write %s: %m", path);
	free(target);
}

FILE *draft_open(const char *path)
{
	unsigned long long random;
	int fd = -1;

	find_directory(path);
	if (getrandom(&random, sizeof(random), 0) != sizeof(random))
		die("cannot name a temporary file: %m");
	snprintf(draft.temporary, sizeof(draft.temporary), ".kdict-%016llx", random);
	atexit(remove_draft);

	/* With no name yet, where that can be done, a killed save leaves nothing behind. */
	if (!access("/proc/self/fd", F_OK))
		fd = openat(draft.directory, ".", O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600);
	if (fd < 0) {
		fd = openat(draft.directory, draft.temporary,
			    O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0600);
		draft.linked = fd >= 0;
	}
	if (fd < 0)
		die("cannot write %s: %m", path);
	/* In spite of the umask.  A file system with no modes refuses, harmlessly. */
	fchmod(fd, 0600);
	return must(fdopen(fd, "w"));
}

static int link_draft(int fd)
{
	char path[32];

	snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
	if (!draft.linked &&
	    linkat(AT_FDCWD, path, draft.directory, draft.temporary, AT_SYMLINK_FOLLOW))
		return -1;
	draft.linked = true;
	return 0;
}

void draft_commit(FILE *stream)
{
	if (fflush(stream) || ferror(stream) || fsync(fileno(stream)) ||
	    link_draft(fileno(stream)) || fclose(stream) ||
	    renameat(draft.directory, draft.temporary, draft.directory, draft.name))
		die("cannot write %s: %m; any earlier file is unchanged", draft.path);
	draft.linked = false;
	if (fsync(draft.directory) && errno != EINVAL)
		die("%s is written, but may not survive a crash: %m", draft.path);
}

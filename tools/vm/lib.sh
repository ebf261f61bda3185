# SPDX-License-Identifier: MIT
# shellcheck shell=bash disable=SC2034
# Shared by the project's scripts, which source it.

top=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
build=$top/build
cache=${KDICT_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/kdict}
PATH=$PATH:/usr/sbin:/sbin

# Debian 12 or 13, by its code name; empty on any other system.
host_suite=$(sed -nE 's/^VERSION_CODENAME=(bookworm|trixie)$/\1/p' /etc/os-release 2>/dev/null) || true

say() {
	printf '%s\n' "$*" >&2
}

die() {
	say "${0##*/}: $*"
	exit 2
}

need_debian() {
	[[ $host_suite && $HOSTTYPE == x86_64 ]] ||
		die "the throwaway kernels need Debian 12 or 13 on x86-64. Run this in a container," \
			"such as 'podman run -it -v \"\$PWD:/src\" -w /src debian:13', after installing" \
			"make in it. To use kdict on this machine, run: make && sudo make install"
}

# The project's version, from a dkms.conf on the standard input.
version_in() {
	sed -n 's/^PACKAGE_VERSION="\(.*\)"/\1/p'
}

# The commits that have been released, oldest first.
releases() {
	grep '^[^#]' "$top/tools/tests/compat/releases"
}

# need_release COMMIT: a shallow clone has to fetch it.
need_release() {
	git -C "$top" cat-file -e "$1^{commit}" 2>/dev/null && return
	git -C "$top" fetch -q --unshallow 2>/dev/null || true
	git -C "$top" cat-file -e "$1^{commit}" 2>/dev/null ||
		die "this checkout's git history lacks the release $1: use a full clone"
}

# Prints the comment at the head of the running script.
usage() {
	sed -n '3,/^[^#]/s/^# \?//p' "$0"
}

# lock FILE: holds FILE until the calling shell or subshell ends.
lock() {
	mkdir -p "${1%/*}"
	exec 9>"$1"
	flock -n 9 && return
	say "Waiting for another user of ${1%.lock}"
	flock 9
}

# logged LOG WHAT COMMAND...: runs a long step quietly, with a sign of life.
logged() {
	local log=$1 what=$2 start=$SECONDS status=0 ticker
	shift 2

	say "$what"
	(
		while sleep 1 && kill -0 $$; do
			(((SECONDS - start + 1) % 30)) ||
				say "  $((SECONDS - start)) s, $(wc -l <"$log") steps"
		done
	) >/dev/null 9>&- &
	ticker=$!
	"$@" </dev/null >"$log" 2>&1 || status=$?
	kill "$ticker"
	((status)) || return 0
	tail -n 30 "$log" >&2
	die "failed; the whole log is $log"
}

# Keeps the variables of a calling make, such as CFLAGS, out of a kernel build.
forget_make() {
	unset MAKEFLAGS MFLAGS MAKELEVEL ARCH CROSS_COMPILE CC CFLAGS LDFLAGS
}

# cached KEY COMMAND...: prints the directory that COMMAND filled, or fills now.
cached() {
	local dir=$cache/$1
	shift

	[[ -e $dir/.complete ]] || (
		lock "$dir.lock"
		[[ ! -e $dir/.complete ]] || exit 0
		mkdir -p "$dir"
		cd "$dir" || exit
		"$@" >&2
		touch .complete
	)
	echo "$dir"
}

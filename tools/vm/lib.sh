# SPDX-License-Identifier: MIT
# shellcheck shell=bash disable=SC2034
# Shared by the project's scripts, which source it.

top=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
build=$top/build
cache=${KDICT_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/kdict}
PATH=$PATH:/usr/sbin:/sbin

say() {
	printf '%s\n' "$*" >&2
}

die() {
	say "${0##*/}: $*"
	exit 2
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

# Prints the lines of sources.list that name Debian's own archives on this machine.
debian_sources() {
	# shellcheck disable=SC2016
	apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) main' \
		'Origin: Debian' 'Component: main' 'Identifier: Packages' | sort -u
}

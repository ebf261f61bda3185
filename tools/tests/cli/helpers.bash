# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Checks on a command's status, output and message. They start no process of
# their own, as that is the slowest thing an emulated guest does.

export WORDS=/usr/share/dict/american-english-insane

# bats records the call stack before every command, which is slow under emulation.
# This spares the commands of helpers, so a failure is reported at the test's own line.
trace_only_the_test() {
	local words

	eval "words=($(trap -p DEBUG))"
	# shellcheck disable=SC2064 # the third word is the trap that bats has set
	trap "[[ \$BASH_SOURCE == *.bash ]] || ${words[2]}" DEBUG
}

setup() {
	trace_only_the_test
	# Not $BATS_TEST_TMPDIR, which other users cannot enter.
	cd "$(mktemp -d /tmp/test.XXXXXX)" && chmod 777 .
}

teardown() {
	kdict drop --all
	rm -rf "$PWD"
}

# as USER COMMAND...
as() {
	setpriv --reuid "$1" --regid "$1" --init-groups "${@:2}"
}

# with_parameter NAME VALUE COMMAND...
with_parameter() {
	local file=/sys/module/kdict/parameters/$1 old status=0

	old=$(<"$file")
	echo "$2" >"$file"
	"${@:3}" || status=$?
	echo "$old" >"$file"
	return $status
}

# Runs a command that must end with a status, into $out and $err.
exits() {
	local status=0

	"${@:2}" >.out 2>.err || status=$?
	IFS= read -r -d '' out <.out || true
	IFS= read -r -d '' err <.err || true
	((status == $1)) || complain "${*:2}: status $status, not $1"
}

complain() {
	printf '%s\nstdout: %.2000s\nstderr: %s\n' "$1" "$out" "$err" >&2
	return 1
}

# prints TEXT COMMAND...: it succeeds with exactly this output, and no message.
prints() {
	exits 0 "${@:2}" || return
	[[ $out == "$1" && -z $err ]] || complain "${*:2}: did not print just '$1'"
}

# declines COMMAND...: status 1, in silence.
declines() {
	exits 1 "$@" || return
	[[ -z $out$err ]] || complain "$*: printed something"
}

# The last command's message was one line, matching *PATTERN*.
said() {
	[[ $err == "kdict: "*$1*$'\n' && $err != *$'\n'?* ]] || complain "did not say '$1'"
}

# The last command's output matched *PATTERN*.
showed() {
	[[ $out == *$1* ]] || complain "did not show '$1'"
}

# fails PATTERN COMMAND...: status 2, and that message.
fails() {
	exits 2 "${@:2}" && said "$1"
}

# reports PATTERN COMMAND...: status 0, and that message.
reports() {
	exits 0 "${@:2}" && said "$1"
}

# satisfies FILTER COMMAND...: it prints JSON of which jq's FILTER is true.
satisfies() {
	exits 0 "${@:2}" || return
	jq -e "$1" .out >/dev/null || complain "${*:2}: not true: $1"
}

# Runs shell text with a terminal for its output, which ends lines with CRLF.
on_terminal() {
	script -qec "$1" /dev/null </dev/null
}

# Retries a command for up to a minute.
eventually() {
	local deadline=$((SECONDS + 60))

	until "$@"; do
		((SECONDS < deadline)) || return
		sleep 0.02
	done
}

# Is the process in ioctl(2), asleep? 16 is its number on x86-64.
is_waiting() {
	local call

	read -r call _ <"/proc/$1/syscall" && [[ $call == 16 ]]
}

# state_is STATE PID: a letter, as ps shows it.
state_is() {
	local state

	read -r _ _ state _ <"/proc/$2/stat" && [[ $state == "$1" ]]
}

is_alive() {
	! is_dead "$1"
}

# Has the process ended, whether or not it has been waited for?
is_dead() {
	local state

	! read -r _ _ state _ 2>/dev/null <"/proc/$1/stat" || [[ $state == [ZX] ]]
}

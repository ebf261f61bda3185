#!/usr/bin/env bats
# SPDX-License-Identifier: MIT
# kdict lock; see also lock-signals.bats.
# KILL_ROUNDS and SEED set the length and order of the last test.
# shellcheck disable=SC2016

load helpers

# Runs a command under the lock k in the background, as $holder and $command.
hold() {
	kdict lock k -- "$@" 3>&- &
	holder=$!
	kdict wait k --timeout 60s
	command=$(kdict get k)
	eventually has_started
}

has_started() {
	[[ $(<"/proc/$command/comm") != kdict ]]
}

@test "the command has the key, its streams and its status, and the key is free after" {
	prints '' kdict lock k -- sh -c 'test "$(kdict get k)" = $$'
	declines kdict get k
	prints $'in\n' kdict lock k --timeout 0 -- cat <<<in
	prints $'0\n1\n2\n3\n' kdict lock k -- ls /proc/self/fd 3>&- 4>&-
	exits 42 kdict lock k -- sh -c 'exit 42'
	exits 42 env --ignore-signal=CHLD kdict lock k -- sh -c 'exit 42'
	exits 137 kdict lock k -- sh -c 'kill -9 $$'
	exits 127 kdict lock k -- nonesuch
	said "cannot run 'nonesuch'"
	exits 126 kdict lock k -- /tmp
	fails 'put -- before the command' kdict lock k true
	fails 'usage: kdict lock' kdict lock k --
	declines kdict get k
}

@test "others wait or time out, and a lease cannot expire, count or freeze" {
	hold sleep 600
	declines kdict lock k --timeout 0 -- touch ran
	declines kdict lock k --timeout 50ms -- touch ran
	[[ ! -e ran ]]
	fails 'is a lease' kdict expire k 1s
	fails 'is a lease' kdict incr k
	fails 'has a lease' kdict freeze
	kdict lock k -- touch ran 3>&- &
	eventually is_waiting $!
	kill "$holder"
	exits 143 wait "$holder"
	wait $!
	[[ -e ran ]]
}

@test "--busy-status tells a busy lock from a command that failed" {
	exits 1 kdict lock k --timeout 0 --busy-status 75 -- false
	kdict put k taken
	exits 75 kdict lock k --timeout 0 --busy-status 75 -- touch ran
	prints '' kdict lock k --timeout 10ms --busy-status 0 -- touch ran
	[[ ! -e ran ]]
	fails "no table 't'" kdict -t t lock k --busy-status 75 -- true
	for status in 256 -1 '' busy; do
		fails 'not an exit status from 0 to 255' kdict lock k --busy-status "$status" -- true
	done
}

@test "children left behind by a command that ends by itself run on, and do not keep the lock" {
	for status in 0 143; do
		exits $status kdict lock k -- sh -c 'sleep 600 3>&- & echo $! >child; exit $0' $status
		declines kdict get k
		is_alive "$(<child)"
		kill "$(<child)"
	done
}

@test "the command inherits ignored and blocked signals as it would without the lock" {
	show=(grep '^Sig\(Blk\|Ign\)' /proc/self/status)
	start=(env --ignore-signal=CHLD --ignore-signal=HUP --block-signal=USR1)
	prints "$("${start[@]}" "${show[@]}")"$'\n' "${start[@]}" kdict lock k -- "${show[@]}"
}

@test "an entry that overwrote the lease stays" {
	reports 'was overwritten' kdict lock k -- kdict put k mine
	prints mine kdict get k
}

@test "whichever process is killed, a waiter gets the lock, and only after the command died" {
	RANDOM=${SEED:=1}
	echo "# seed $SEED" >&3
	for ((round = 0; round < ${KILL_ROUNDS:-15}; round++)); do
		kdict lock k -- sleep 600 3>&- &
		holder=$!
		kdict wait k --timeout 60s
		command=$(kdict get k)
		kdict lock k --timeout 60s -- sh -c \
			'! read -r _ _ s _ <"/proc/$0/stat" || test "$s" = Z -o "$s" = X' "$command" &
		sleep "0.0$((RANDOM % 10))"
		case $((RANDOM % 3)) in
		0) kill -9 "$holder" ;;
		1) kill -9 "$command" ;;
		2) kill -9 "$command" "$holder" || true ;;
		esac
		wait $!
		wait "$holder" || true
	done 2>/dev/null
}

#!/usr/bin/env bats
# SPDX-License-Identifier: MIT
# What signals do to kdict lock and to its command's processes.
# SIGNAL_ROUNDS and SEED set the length and order of the last test.
# shellcheck disable=SC2016

load helpers

# Writes the script "job" from standard input. All its processes share a flock(2),
# so that is_over can tell whether any is left.
write_job() {
	{
		echo 'exec 9<job; flock -n 9 || echo overlap >>overlaps'
		cat
	} >job
}

is_over() {
	flock -n job true
}

# start COMMAND...: runs it as $holder, until the job has written "ready".
start() {
	rm -f ready
	"$@" 3>&- &
	holder=$!
	eventually test -e ready
}

# Starts an interactive shell on a terminal, for press to type at.
open_terminal() {
	mkfifo keys
	env --default-signal script -qec 'exec bash --norc -i' /dev/null <keys >screen 3>&- &
	terminal=$!
	exec {keyboard}>keys
}

press() {
	printf %b "$1" >&"$keyboard"
}

@test "when a signal ends the command, all its descendants go before the key, but for a daemon" {
	write_job <<-'EOF'
		(sleep 600 &)
		timeout 600 sleep 600 &
		sleep 600 & kill -STOP $!
		setsid sh -c 'echo $$ >daemon; : >ready; exec sleep 600' 9<&- &
		sleep 600 | cat
	EOF
	start kdict lock k -- sh job
	kill "$holder"
	exits 143 wait "$holder"
	is_over
	declines kdict get k
	is_alive "$(<daemon)"
	kill "$(<daemon)"
}

@test "descendants get time to clean up, and are then killed, even as they fork" {
	write_job <<-'EOF'
		(trap 'kdict get k >cleaned; exit' TERM; : >trapped; sleep 600 & wait) &
		until [ -e trapped ]; do sleep 0.02; done
		(trap '' TERM; : >ready; while :; do (sleep 600 &); sleep 0.05; done)
	EOF
	start kdict lock k -- sh job
	command=$(kdict get k)
	kill -9 "$holder"
	kdict lock k --timeout 60s -- flock -n job true
	[[ $(<cleaned) == "$command" ]]
}

@test "a signal that the command survives reaches it alone" {
	write_job <<-'EOF'
		trap 'echo >>caught' TERM
		sleep 600 & echo $! >child
		: >ready
		until [ -e finish ]; do sleep 0.02; done
	EOF
	start kdict lock k -- sh job
	kill "$holder"
	eventually test -s caught
	kdict get k
	touch finish
	wait "$holder"
	declines kdict get k
	is_alive "$(<child)"
	kill "$(<child)"
}

@test "a command that catches a signal and exits with 128 plus its number was ended by it" {
	write_job <<<'trap "exit 129" HUP; sleep 600 & : >ready; wait'
	start env --default-signal kdict lock k -- sh job
	kill -HUP "$holder"
	exits 129 wait "$holder"
	is_over
}

@test "KILL to kdict's whole process group also ends descendants in other groups" {
	write_job <<<'timeout 600 sh -c ": >ready; sleep 600"; exit'
	start setsid kdict lock k -- sh job
	kill -9 -- "-$holder"
	kdict lock k --timeout 60s -- flock -n job true
}

@test "descendants are found in the command's own session, and below another lock" {
	write_job <<<'sleep 600 & : >ready; wait'
	for wrapper in setsid 'kdict lock inner --'; do
		# shellcheck disable=SC2086
		start kdict lock k -- $wrapper sh job
		kill -9 "$holder"
		kdict lock k --timeout 60s -- flock -n job true
	done
}

@test "one that cannot be signalled keeps the key, even where /proc hides it" {
	cp "$(command -v setpriv)" sudo
	chmod u+s sudo
	write_job <<-'EOF'
		./sudo --reuid 0 sh -c 'echo $$ >root; : >ready; exec sleep 600' &
		wait
	EOF
	for signal in TERM KILL; do
		start unshare --mount sh -c 'mount -t proc -o hidepid=2 proc /proc &&
			exec setpriv --reuid alice --regid alice --init-groups kdict lock k -- sh job'
		command=$(as alice kdict get k)
		kill -$signal "$holder"
		eventually is_dead "$command"
		declines as alice kdict wait k --absent --timeout 2500ms
		kill "$(<root)"
		as alice kdict wait k --absent --timeout 60s
	done
}

@test "without /proc, descendants are waited for" {
	write_job <<<'sleep 600 & echo $! >child; : >ready; wait'
	start unshare --mount sh -c 'mount -t tmpfs none /proc && exec kdict lock k -- sh job 2>message'
	kill "$holder"
	eventually grep -q '/proc does not list' message
	kdict get k
	kill "$(<child)"
	exits 143 wait "$holder"
}

@test "if the command's parent is killed, kdict ends the job, and not children of its own" {
	write_job <<<'sleep 600 & echo $PPID >parent; : >ready; wait'
	start sh -c 'sleep 600 & echo $! >older; exec kdict lock k -- sh job'
	kill -9 "$(<parent)"
	exits 137 wait "$holder"
	is_over
	is_alive "$(<older)"
	kill "$(<older)"
}

@test "a lock that was waited for across a replacement outlives a killed kdict too" {
	write_job <<<'(trap "kdict get k >cleaned; exit" TERM; : >ready; sleep 600 & wait)'
	kdict put k taken
	kdict lock k -- sh job 3>&- &
	eventually is_waiting $!
	kdict load --replace - <<<other
	eventually test -e ready
	kill -9 $!
	eventually is_over
	[[ -s cleaned ]]
}

@test "a waiter that is killed runs nothing, and leaves no process" {
	touch job
	kdict put k taken
	flock job sh -c 'echo $$ >waiter; exec kdict lock k -- touch ran' 3>&- &
	eventually test -s waiter
	eventually is_waiting "$(<waiter)"
	kill -9 "$(<waiter)"
	eventually is_over
	[[ ! -e ran ]]
}

@test "the command reads the terminal, stops at ^Z, and ends at ^C with the shell's loop" {
	write_job <<-'EOF'
		sleep 600 &
		: >ready
		while read -r line; do : >"$line"; done
	EOF
	open_terminal
	press 'kdict lock k -- sh job\n'
	eventually test -e ready
	press 'first\n'
	eventually test -e first
	press '\032'
	eventually state_is T "$(kdict get k)"
	eventually grep -q Stopped screen
	press 'fg\n'
	eventually state_is S "$(kdict get k)"
	press 'second\n'
	eventually test -e second
	press '\003'
	kdict lock k --timeout 60s -- flock -n job true

	rm ready
	press 'for i in 1 2; do kdict lock k -- sh job; : >went-on; done\n'
	eventually test -e ready
	press '\003'
	kdict wait k --absent --timeout 60s
	press 'exit 0\n'
	wait "$terminal"
	[[ ! -e went-on ]]
}

@test "a stopped job does not keep its lock once its shell has gone" {
	write_job <<<'sleep 600 & : >ready; wait'
	open_terminal
	press 'echo $$ >shell; kdict lock k -- sh job\n'
	eventually test -e ready
	press '\032'
	eventually grep -q Stopped screen
	kill -9 "$(<shell)"
	kdict lock k --timeout 60s -- flock -n job true
}

# One run is signalled, and the next must find none of its processes.
signal_round() {
	local signals=(TERM KILL HUP) holder name next target
	local signal=${signals[RANDOM % 3]} whom=$((RANDOM % 3)) early=$((RANDOM % 4 == 0))
	local pause=$((RANDOM % 100 * (RANDOM % 4)))

	printf -v pause 0.%03d "$pause"
	kdict lock k -- sh job &
	holder=$!
	# Between fork and exec, bash can catch a signal and lose it.
	while read -r name <"/proc/$holder/comm" && [[ $name == bash ]]; do :; done
	target=$holder
	((whom != 1)) || target=-$holder
	if ((!early)); then
		kdict wait k --timeout 60s || return
		((whom != 2)) || target=$(kdict get k)
		kdict lock k --timeout 60s -- flock -n job true &
		next=$!
	fi
	# The shell's own sleep: starting a program would outlast the start of kdict.
	read -r -t "$pause" <>silence
	kill -s "$signal" -- "$target" || return
	if ((early)); then
		kdict lock k --timeout 60s -- flock -n job true &
		next=$!
	fi
	wait "$next" || return
	wait "$holder"
	(($? == 128 + $(kill -l "$signal"))) && kdict wait k --absent --timeout 60s && is_over
}

@test "TERM, KILL and HUP at random moments, to kdict, its group or the command: runs never overlap" {
	write_job <<-'EOF'
		sleep 600 &
		timeout 600 sleep 600 &
		seq 1200 | while read -r _; do sleep 0.05 | cat; done
	EOF
	mkfifo silence
	export -f signal_round is_over
	echo "# seed ${SEED:=1}, ${SIGNAL_ROUNDS:=20} rounds" >&3
	# A shell without bats's traps, and with a process group for each job.
	env --default-signal bash -c 'set -m; RANDOM=$0
		for ((round = 0; round < $1; round++)); do
			signal_round || { echo "round $round failed"; exit 1; }
		done' "$SEED" "$SIGNAL_ROUNDS" 3>&-
	[[ ! -e overlaps ]]
}

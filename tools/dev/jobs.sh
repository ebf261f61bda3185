# SPDX-License-Identifier: MIT
# shellcheck shell=bash disable=SC2154
# For tools/dev/check: runs jobs side by side, and leaves their results in $results.

# step NAME COMMAND...: one result, from the command's status. Its output is
# kept in a file, and shown if anything in it failed.
step() {
	local name=$1 file=$results/${1//[^[:alnum:].]/-} verdict=ok start=$SECONDS
	shift

	say "== $name"
	"$@" >"$file.log" || verdict="not ok"
	printf '1..1\n%s 1 - %s\n' "$verdict" "$name" >"$file.tap"
	if [[ $verdict != ok ]] || grep -aqE '^(not ok|Bail out)' "$file.log"; then
		cat "$file.log"
		verdict=FAILED
	fi
	say "== $name: $verdict, $((SECONDS - start)) s"
}

start_job() {
	{
		# A job that stops half way would otherwise just leave fewer results.
		trap '(($? == 0)) || echo "not ok - $* broke off" >"$results/$BASHPID.tap"' EXIT
		"$@"
	} &
}

# job COMMAND...: starts it in the background, as soon as a CPU is free.
job() {
	while (($(jobs -pr | grep -cvx "${spare_pid-}") >= JOBS)); do
		wait -n || true
	done
	start_job "$@"
}

lowly() {
	renice -n 19 -p "$BASHPID" >/dev/null
	"$@"
}

# spare_job COMMAND...: one job may run beside the others, in the time that they leave idle.
spare_job() {
	start_job lowly "$@"
	spare_pid=$!
}

# Background jobs ignore the terminal's interrupt, so they have to be told.
stop_jobs() {
	local pids=("$@")

	(($#)) || return 0
	# shellcheck disable=SC2046 # numbers
	stop_jobs $(pgrep -P "$(IFS=, && echo "${pids[*]}")")
	kill "${pids[@]}" 2>/dev/null || true
}

# shellcheck disable=SC2046 # numbers
trap 'stop_jobs $(jobs -pr); exit 130' INT TERM

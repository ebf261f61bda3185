#!/usr/bin/env bats
# SPDX-License-Identifier: MIT
# Runs the code in docs/recipes.md, as a user who is not root.
# shellcheck disable=SC2016,SC2154 # helpers.bash sets $out

load helpers

# recipe HEADING: the first block of code under it.
recipe() {
	awk -v heading="## $1" '$0 == heading { found = 1 }
		found && /^```/ { if (inside) exit; inside = 1; next }
		inside' "$KDICT_TOP/docs/recipes.md"
}

@test "a rate limiter" {
	recipe 'A rate limiter' >script
	cat >>script <<-'EOF'
		try() { for who; do allow $who && printf y || printf n; done; echo; }
		try a a a a a a a b
		refund a; try a a
		retry_after a
		refund c; retry_after c
	EOF
	exits 0 as alice sh -e script
	[[ $out == $'yyyyynny\nyn\n'[1-9]?([0-9])$'\n0\n' && -z $err ]]
	declines as alice kdict get rate:c
}

@test "a sliding session" {
	recipe 'A sliding session' >script
	session() { as alice sh -c '. ./script; "$@"' sh "$@"; }
	id=$(session session_start -alice)
	[[ $id =~ ^[0-9a-f]{32}$ ]]
	as alice kdict expire "session:$id" 10m
	prints '' session session_write "$id" --bob
	satisfies '. > 0 and . <= 600' as alice kdict ttl "session:$id" --seconds
	prints --bob session session_read "$id"
	satisfies '. > 600' as alice kdict ttl "session:$id" --seconds
	prints '' session session_end "$id"
	declines session session_write "$id" late
	declines session session_read "$id"
}

@test "a cache" {
	recipe 'A cache' >script
	cat >>script <<-'EOF'
		slow() { echo ran >>runs; echo "result $1"; }
		cached slow 'a b'; cached slow 'a b'; cached slow a b
		cached false || cached false || echo failed twice
	EOF
	for shell in sh 'env --ignore-signal=PIPE bash -euo pipefail'; do
		rm -f runs
		kdict drop --all
		# shellcheck disable=SC2086
		prints $'result a b\nresult a b\nresult a\nfailed twice\n' as alice $shell script
		[[ $(<runs) == $'ran\nran' ]]
	done
	satisfies '.reclaimable and .entries == 2' kdict -t "outputs-$(id -u alice)" stats --json
}

@test "the cache works for each user, and passes on output that it cannot keep" {
	recipe 'A cache' >script
	cat >>script <<-'EOF'
		cached id -un
		kdict alter "$outputs" --max-bytes 64K
		cached printf %70000s | wc -c
	EOF
	for user in alice bob; do
		exits 0 as $user sh -e script
		[[ $out == "$user"$'\n70001\n' ]]
	done
}

@test "twenty callers that miss one key of the cache at once run the command once" {
	recipe 'A cache' >script
	cat >>script <<-'EOF'
		slow() { echo ran >>runs; kdict wait finish --timeout 2m; echo result; }
		cached slow
	EOF
	for caller in {1..20}; do
		as alice sh script >"output$caller" 2>&1 3>&- &
		callers+=($!)
	done
	# One in the command, and the others for the lock.
	all_wait() { as alice kdict metrics | grep -q '^kdict_user_waiters{.*} 20$'; }
	eventually all_wait
	as alice kdict put finish ''
	for caller in {1..20}; do
		wait "${callers[caller - 1]}"
		[[ $(<"output$caller") == result ]]
	done
	[[ $(<runs) == ran ]]
}

@test "a cron job that never overlaps" {
	read -r _ _ _ _ _ job < <(recipe 'A cron job that never overlaps')
	printf '#!/bin/sh\necho ran >>runs; kdict wait finish\n' >sync-mail
	chmod +x sync-mail
	PATH=$PWD:$PATH
	as alice sh -c "$job" 3>&- &
	eventually test -e runs
	exits 75 as alice sh -c "$job"
	as alice kdict put finish ''
	wait $!
	as alice sh -c "$job"
	[[ $(<runs) == $'ran\nran' ]]
}

@test "waiting for a service to be ready" {
	recipe 'Waiting for a service to be ready' >script
	as alice sh -c '. ./script; database_address' >address 3>&- &
	eventually as alice kdict -t @1000 count
	[[ ! -s address ]]
	as alice sh -c '. ./script; announce /run/db.sock'
	wait $!
	[[ $(<address) == /run/db.sock ]]
}

@test "forked workers that share a table" {
	recipe 'Forked workers that share a table' >workers.c
	cc -Wall -Werror -I"$KDICT_TOP/include/uapi" -I"$KDICT_TOP/tools/lib" workers.c \
		-L"$LD_LIBRARY_PATH" -lkdict -o workers
	prints $'4000 requests\n' as alice ./workers
}

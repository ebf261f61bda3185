#!/usr/bin/env bats
# SPDX-License-Identifier: MIT
# What the released command, $RELEASED_KDICT, saves, today's restores whole.

load ../cli/helpers

released() {
	KDICT_TABLE=t "$RELEASED_KDICT" "$@"
}

# Everything that a saved file holds of the table "t", but for expiry times.
describe() {
	kdict -t t stats --json | jq -e '{name, uid, gid, mode, frozen, evict, scheme, hash,
		capacity, max_bytes, entries} | select(all(. != null))'
	kdict -t t list -0 | sort -z | cksum
}

comes_back() {
	describe >before
	released save file
	kdict drop t
	prints '' kdict -t t restore file
	describe | diff before -
}

@test "arbitrary bytes, and a time to live" {
	echo "# seed ${SEED:=1}" >&3
	released create t
	random-entries "$SEED" t
	released put expiring soon --ttl 1h
	comes_back
	random-entries "$SEED" t check
	exits 0 kdict -t t ttl expiring
	showed '3[0-5]??.???s'
}

@test "a cache, with its owner, mode and limits" {
	as alice "$RELEASED_KDICT" create t --mode 640 --group staff --max-bytes 8M --evict --capacity 50
	head -n 5000 "$WORDS" | released load - --format lines
	comes_back
}

@test "a table that is full" {
	released create t --max-bytes 512K
	seq 50000 >numbers
	fails 'at its limit' released load numbers
	released list | sort >before
	released save file
	kdict drop t
	exits 0 kdict -t t restore file
	kdict -t t list | sort | diff before -
}

@test "a frozen table" {
	released create t
	head -n 5000 "$WORDS" | released load - --format lines
	released freeze
	comes_back
}

@test "another scheme and hash family" {
	released create t --scheme robin-hood --hash tabulation
	head -n 5000 "$WORDS" | released load - --format lines
	comes_back
}

@test "the release restores today's files, unless they have settings that it lacks" {
	kdict create t --max-bytes 8M --evict
	head -n 5000 "$WORDS" | kdict -t t load - --format lines
	describe >before
	kdict -t t save file
	kdict drop t
	prints '' released restore file
	describe | diff before -

	kdict drop t
	kdict create t --max-bytes 8M --reclaimable
	kdict -t t save file
	kdict drop t
	if [[ $(released create --help) == *--reclaimable* ]]; then
		prints '' released restore file
		kdict -t t stats --json | jq -e .reclaimable
	else
		fails 'settings newer than this kdict' released restore file
	fi
}

@test "a cache that is full" {
	released create t --max-bytes 512K --evict
	seq 50000 >numbers
	reports evicted released load numbers
	released list | sort >before
	released save file
	kdict drop t
	exits 0 kdict -t t restore file
	kdict -t t list | sort | diff before -
}

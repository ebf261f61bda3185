#!/usr/bin/env bats
# SPDX-License-Identifier: MIT
# What kdict-persist restores at boot, when the tables no longer fit the module's limits.
# shellcheck disable=SC2016 # a stand-in's text is expanded when it runs

load helpers

PARAMETERS=/sys/module/kdict/parameters

persist() {
	STATE_DIRECTORY=$PWD/state "$KDICT_TOP/dist/persist" "$@"
}

limits() {
	grep . $PARAMETERS/*max*
}

# Alice has a table and a cache of a mebibyte each when the host shuts down.
shut_down() {
	as alice kdict create table
	as alice kdict create cache --max-bytes 8M --reclaimable
	printf '%01000d\n' {1..1000} >rows
	kdict -t table load rows --format lines
	kdict -t cache load rows --format lines
	persist save
	kdict drop --all
}

# before_restoring TEXT: a stand-in for kdict runs it first.
before_restoring() {
	printf '%s\n' '#!/bin/sh' "[ \"\$3\" != restore ] || { $1; }" 'exec kdict "$@"' >stand-in
	chmod +x stand-in
	export KDICT=$PWD/stand-in
}

comes_back_whole() {
	local before

	before=$(limits)
	prints '' persist restore || return
	prints "$before"$'\n' limits || return
	satisfies 'map([.uid, .entries]) == [[1000, 1000], [1000, 1000]]' kdict tables --json || return
	kdict drop --all
}

@test "tables come back whole over each limit, and the limits stay" {
	shut_down
	with_parameter user_max_bytes 1000000 comes_back_whole
	with_parameter max_bytes 1000000 comes_back_whole
	with_parameter user_max_tables 1 comes_back_whole
}

@test "a restore leaves the host a quarter of its memory" {
	shut_down
	before_restoring "cat $PARAMETERS/max_bytes >lifted"
	prints '' persist restore
	read -r _ ram_kib _ </proc/meminfo
	[[ $(<lifted) == $((ram_kib * 768)) ]]
}

@test "a restore that is stopped puts the limits back, and so does the next after a kill" {
	shut_down
	before=$(limits)
	before_restoring 'kill -TERM $PPID'
	exits 2 persist restore
	prints "$before"$'\n' limits
	before_restoring 'kill -KILL $PPID'
	exits 137 persist restore
	[[ $(limits) != "$before" ]]
	KDICT=kdict exits 0 persist restore
	prints "$before"$'\n' limits
}

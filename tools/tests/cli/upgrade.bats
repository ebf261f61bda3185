#!/usr/bin/env bats
# SPDX-License-Identifier: MIT
# kdict-upgrade, and the check of saved files that it relies on.
# shellcheck disable=SC2154 # helpers.bash sets $out and $err
# shellcheck disable=SC2016 # a hook's text is expanded when it runs

load helpers

STATE=/var/lib/kdict
MODULE=/sys/module/kdict
RULE=/etc/modprobe.d/for-test.conf

# The installed script finds a kdict that runs the test's hook first.
setup_file() {
	export BIN=$BATS_FILE_TMPDIR PATH=$PATH:$BATS_FILE_TMPDIR

	"$KDICT_TOP/tools/dev/install-files" '' "s|@bindir@|$BIN|" \
		"755:$KDICT_TOP/dist/kdict-upgrade.in:$BIN/kdict-upgrade"
	printf '%s\n' '#!/bin/sh' "PATH=$PATH" '[ ! -e "$HOOK" ] || . "$HOOK"' 'exec kdict "$@"' \
		>"$BIN/kdict"
	chmod +x "$BIN/kdict"
	cp "$KDICT_KO" "$BIN/good.ko"
	mkdir -p $STATE
}

teardown_file() {
	rmdir $STATE /var/lib
	rmmod kdict_schemes
}

setup() {
	trace_only_the_test
	cd "$(mktemp -d /tmp/test.XXXXXX)" || return
	export HOOK=$PWD/hook TEST_PID=$BASHPID
	mount -t tmpfs -o size=1m,mode=700 tmpfs $STATE
	as alice kdict create nest --scheme cuckoo --mode 640
	kdict -t nest put egg 1
	kdict put secret 2
	loaded=$(stat -c %i $MODULE)
}

teardown() {
	umount $STATE
	cp "$BIN/good.ko" "$KDICT_KO"
	rm -rf "$PWD" /run/kdict $RULE
	[[ -d $MODULE ]] || modprobe kdict
	kdict drop --all
}

# before PATTERN TEXT: the script runs TEXT before each kdict whose arguments match.
before() {
	echo "case \$* in $1) $2 ;; esac" >>"$HOOK"
}

# ends STATUS PATTERN: the upgrade does, with that among its messages.
ends() {
	exits "$1" kdict-upgrade || return
	[[ $err == *$2* ]] || complain "did not say '$2'"
}

tables_are_there() {
	prints 1 as alice kdict -t nest get egg
	prints 2 kdict get secret
	[[ ! -e $STATE/upgrade && ! -e $STATE/upgrade.new ]]
}

module_is_the_same() {
	[[ $(stat -c %i $MODULE) == "$loaded" ]]
}

module_was_replaced() {
	[[ $(stat -c %i $MODULE) != "$loaded" ]]
}

forbid_dropping() {
	before 'drop*' ': >dropped'
}

nothing_was_dropped() {
	[[ ! -e dropped ]]
	tables_are_there
}

# MODULE: the kernel finds nothing wrong with its file, and yet modprobe fails.
break_loading() {
	echo "install $1 /bin/false" >$RULE
}

@test "restore --check reads a file to its end, and changes nothing" {
	kdict save file
	head -c -1 file >short
	kdict put secret 3
	prints '' kdict restore --check file
	prints 3 kdict get secret
	fails 'short: the file is truncated' kdict restore --check short
	fails 'exclude each other' kdict restore --check file --max-bytes 1M
}

@test "an upgrade keeps tables and limits, and shuts out writers, other runs and signals" {
	as alice kdict create second --mode 644
	before=$(kdict tables --json | jq -c 'map(del(.bytes))')
	before 'drop\ nest | *nest\ restore*' 'nsenter -t "$TEST_PID" -m kdict put secret 3 2>>refused'
	before 'drop\ nest' 'stat -c %a /var/lib/kdict/upgrade /var/lib/kdict/upgrade/nest.kdict >modes
		env -u KDICT_UPGRADE_UNSHARED kdict-upgrade 2>second-run
		kill -HUP $PPID; kill -INT $PPID; kill -TERM $PPID'
	# And a writer that comes the moment the new device is there.
	echo 'install kdict modprobe -i kdict $CMDLINE_OPTS; kdict put secret 3; true' >$RULE
	# A limit that alice's two tables are over.
	upgrade_keeps_the_limit() {
		ends 0 'every table is back' && [[ $(<$MODULE/parameters/user_max_tables) == 1 ]]
	}
	with_parameter user_max_tables 1 upgrade_keeps_the_limit
	module_was_replaced
	tables_are_there
	satisfies "map(del(.bytes)) == $before" kdict tables --json
	[[ $(<refused) == *'not loaded'*'not loaded'* && $(<second-run) == *'another kdict-upgrade'* ]]
	[[ $(<modes) == $'700\n600' ]]
}

@test "a limit that the old module did not have keeps its default" {
	before 'drop\ nest' 'sed -i /user_max_waiters/d /run/kdict/settings/parameters'
	ends 0 'every table is back'
	[[ $(<$MODULE/parameters/user_max_waiters) == 1024 ]]
}

@test "with the disk full, the upgrade stops and every table is still there" {
	forbid_dropping
	head -c 2M /dev/zero | kdict -t nest put large
	ends 1 'No space left*cannot save table nest*every table is still there'
	nothing_was_dropped
	satisfies '.entries == 2' kdict -t nest stats --json
}

@test "a damaged file, a bad module or a signal stops it before anything is dropped" {
	forbid_dropping
	before '*check*nest.kdict' 'printf x | dd of="$3" bs=1 seek=141 conv=notrunc status=none'
	ends 1 'wrong checksum*file of table nest is bad'
	before '*nest\ save*' 'kill -TERM $PPID'
	ends 1 interrupted
	truncate -s 4096 "$KDICT_KO"
	ends 1 'will not load the installed kdict'
	exits 2 kdict-upgrade --force
	nothing_was_dropped
}

@test "a lock's holder and another namespace's tables are named, and nothing is dropped" {
	forbid_dropping
	unshare --net sh -c 'kdict create box && exec sleep 60' 3>&- &
	box=$!
	kdict lock job -- sleep 60 3>&- &
	holder=$!
	kdict wait job --timeout 60s
	eventually nsenter -t $box -n kdict -t box count
	ends 1 "process $holder (kdict) has*namespace /proc/$box/ns/net has tables*kdict is in use"
	nsenter -t $box -n kdict drop box
	kill $box $holder
	wait $box $holder || true
	nothing_was_dropped
}

@test "a table made meanwhile is not dropped, and if that blocks the unload the others come back" {
	before '*check*nest.kdict' 'kdict create early'
	ends 1 'created or dropped during the save'
	kdict drop early
	rm "$HOOK"
	before 'drop\ nest' 'kdict create late'
	ends 1 'cannot be unloaded*every table is still there'
	module_is_the_same
	tables_are_there
	prints $'0\n' kdict -t late count
}

@test "if a new module cannot be loaded, the old ones come back with the tables" {
	"$KDICT_TOP/dist/keep-modules"
	break_loading kdict_schemes
	ends 1 'went back to the old module*new module cannot be loaded'
	tables_are_there
	break_loading kdict
	ends 1 'went back to the old module*new module cannot be loaded'
	tables_are_there
}

@test "if no module can be loaded, the files stay until a later run restores them" {
	break_loading kdict
	ends 3 "safe in $STATE/upgrade*run kdict-upgrade again"
	ends 3 "safe in $STATE/upgrade"
	rm $RULE
	ends 0 'every table is back'
	tables_are_there
}

@test "a killed run is finished by the next, which overwrites neither a table nor a file" {
	limit=$(<$MODULE/parameters/max_bytes)
	before '*@0\ restore*' 'kill -KILL $PPID; exit'
	exits 137 kdict-upgrade
	rm "$HOOK"
	unshare --mount sh -c 'umount /dev/kdict && kdict put secret newer'
	ends 3 "table @0 exists*$STATE/upgrade/@0.kdict"
	prints newer kdict get secret
	kdict drop @0
	ends 0 'every table is back'
	tables_are_there
	[[ $(<$MODULE/parameters/max_bytes) == "$limit" ]]
}

@test "kdict-persist waits for an upgrade, and restores what one left unless its own is newer" {
	persist=$KDICT_TOP/dist/persist
	exits 124 flock $STATE timeout 1 "$persist" save
	mkdir $STATE/upgrade
	kdict -t nest put egg stale
	kdict -t nest save $STATE/upgrade/nest.kdict
	kdict -t nest put egg 1
	"$persist" save
	kdict put secret latest
	kdict save $STATE/upgrade/@0.kdict
	kdict drop --all
	"$persist" restore
	prints latest kdict get secret
	prints 1 kdict -t nest get egg
}

#!/usr/bin/env bats
# SPDX-License-Identifier: MIT
# Whole tables: creating, sharing, limits, freezing and stats.

load helpers

@test "create, tables and drop" {
	kdict create plain
	as alice kdict create cache --mode 660 --group staff --capacity 1000 --max-bytes 1.5M --evict
	satisfies '.[0] | .name == "cache" and .owner == "alice" and .group == "staff" and
		.mode == "0660" and .capacity == 1000 and .max_bytes == 1572864 and .evict' \
		kdict tables --json
	exits 0 kdict tables
	showed 'cache  alice    staff    0660 * 1.5 MiB  cache'$'\n''plain  root '
	fails 'exists already' kdict create plain
	prints '' kdict drop plain
	fails "no table 'plain'" kdict drop plain
	fails 'name or --all' kdict drop
	fails 'name or --all' kdict drop cache --all
	prints $'cache\n' kdict tables --names
}

@test "create --if-absent accepts a table that exists, whoever has it and however it is set" {
	for _ in {1..8}; do
		kdict create t --if-absent --max-bytes 1M &
		racers+=($!)
	done
	for racer in "${racers[@]}"; do
		wait "$racer"
	done
	prints '' as bob kdict create t --if-absent --max-bytes 2M --evict
	satisfies '.owner == "root" and .max_bytes == 1048576 and (.evict | not)' kdict -t t stats --json
	fails 'not a table name' kdict create a/b --if-absent
}

@test "alter changes what it is given, and keeps entries, versions, locks and waiters" {
	export KDICT_TABLE=t
	kdict create t --mapped
	kdict put k v
	entry=$(kdict get k --with-version)
	kdict wait later --timeout 60s &
	eventually is_waiting $!
	while IFS='|' read -r options settings; do
		# shellcheck disable=SC2086
		prints '' kdict lock held -- kdict alter t $options
		satisfies "[.max_bytes, .evict, .reclaimable] == [$settings] and .mapped" kdict stats --json
	done <<-'END'
		--max-bytes 2M | 2097152, false, false
		--reclaimable | 2097152, true, true
		--max-bytes 1M | 1048576, true, true
		--evict | 1048576, true, false
		--no-evict --max-bytes none | 0, false, false
	END
	prints "$entry" kdict get k --with-version
	kdict put later ''
	wait $!
}

@test "a lower limit makes a cache evict, and is refused for another table that does not fit" {
	kdict create t --max-bytes 64M
	seq -f '%0500g' 5000 | kdict -t t load -
	fails "'t' is unchanged: it holds * MiB, and does not fit in 1.0 MiB" kdict alter t --max-bytes 1M
	fails "'t' is unchanged: its index and locks do not fit" kdict alter t --max-bytes 1 --evict
	satisfies '.entries == 5000 and .max_bytes == 67108864 and (.evict | not)' kdict -t t stats --json
	prints '' kdict alter t --max-bytes 1M --evict
	satisfies '.entries > 0 and .entries + .evictions == 5000 and .bytes <= 1048576' \
		kdict -t t stats --json
}

@test "what alter cannot do is named" {
	as alice kdict create t --mode 666
	fails 'nothing to alter' kdict alter t
	fails 'exclude each other' kdict alter t --evict --no-evict
	fails 'not a size' kdict alter t --max-bytes lots
	fails "no table 'u'" kdict alter u --no-evict
	fails 'belongs to alice' as bob kdict alter t --max-bytes 1M
	fails 'a cache needs a limit' kdict alter t --reclaimable
	as alice kdict alter t --max-bytes 1M --evict
	fails 'a cache needs a limit' kdict alter t --max-bytes none
	kdict create @
	kdict freeze
	fails "'@0' is frozen" kdict alter @ --max-bytes 1M
}

@test "bad settings are named, and create nothing" {
	for name in a/b .hidden 'a b' "$(printf '%064d' 0)"; do
		fails 'not a table name' kdict create "$name"
	done
	fails 'not an octal mode' kdict create t --mode 888
	fails 'not an octal mode' kdict create t --mode 4755
	fails "no group 'nonesuch'" kdict create t --group nonesuch
	fails 'not a size' kdict create t --max-bytes 64Q
	fails '--max-bytes is too small' kdict create t --max-bytes 1
	fails '--evict needs --max-bytes' kdict create t --evict
	fails 'not one of chain, two-choice' kdict create t --scheme magic
	fails 'direct needs --capacity' kdict create t --scheme direct
	fails 'not in the group carol' as alice kdict create t --group carol
	fails "another user's default" as alice kdict create @1001
	prints '' kdict tables
}

@test "owners and modes" {
	as alice kdict put secret 1
	declines as bob kdict get secret
	fails 'permission denied*alice:alice, mode 0600' as bob kdict -t @1000 get secret

	as alice kdict create shared
	as alice kdict -t shared put k v
	fails 'permission denied*kdict chmod' as bob kdict -t shared get k
	as alice kdict chmod 640 shared --group staff
	prints v as bob kdict -t shared get k
	fails 'permission denied' as bob kdict -t shared put k w
	as alice kdict chmod 0660 shared
	prints '' as bob kdict -t shared put k w
	fails 'belongs to alice' as bob kdict chmod 666 shared
	fails 'belongs to alice' as bob kdict drop shared
	fails 'belongs to alice' as bob kdict -t shared freeze
	fails 'belongs to alice' as bob kdict -t shared load --replace - <<<k
	fails 'not in the group carol' as alice kdict chmod 660 shared --group carol

	as bob kdict create own
	prints '' as bob kdict drop --all
	prints $'@1000\nshared\n' kdict tables --names
}

@test "each limit is named" {
	head -c 2000000 /dev/zero >value
	kdict create small --max-bytes 1M
	kdict create cache --max-bytes 1M --evict
	fails "'small' is at its limit of 1.0 MiB*--max-bytes" kdict -t small put k <value
	fails "cannot fit in cache 'cache'" kdict -t cache put k <value
	fails 'one user*user_max_bytes' with_parameter user_max_bytes 1500000 as alice kdict put k <value
	fails 'module is at*/max_bytes' with_parameter max_bytes 1500000 kdict put k <value
	fails 'too many tables*user_max_tables' with_parameter user_max_tables 1 as alice kdict create t
}

@test "freeze" {
	kdict put k v --ttl 1h
	fails 'expiry*expire KEY never' kdict freeze
	kdict expire k never
	prints '' kdict freeze
	prints v kdict get k
	prints $'k\tv\n' kdict list
	fails 'is frozen*--replace' kdict put k w
	fails 'is frozen' kdict clear
	fails 'is frozen*--replace' kdict load - <<<k
	satisfies '.frozen and .image_bytes > 0 and .probes.hit.worst <= 2' kdict stats --json
}

@test "stats" {
	satisfies '.name == "@0" and .entries == 0 and .clustering == null' kdict stats --json
	seq 20000 | kdict load -
	kdict get 7
	declines kdict get seven
	kdict rehash
	# shellcheck disable=SC2016
	satisfies '.entries == 20000 and .hits == 1 and .misses == 1 and .redraws == 1 and
		.resizes > 0 and (.histogram | add) == .buckets and
		([.histogram | to_entries[] | .key * .value] | add) == 20000 and
		.longest == (.histogram | length) - 1 and
		(.load * .buckets - 20000 | fabs) < 1 and (.clustering - 1 | fabs) < 0.1 and
		(.probes.hit | (.mean / .theory - 1 | fabs) < 0.1)' kdict stats --json
	exits 0 kdict stats
	showed 'entries      20000*C = [01].*hit probes*keys    buckets*##########'
}

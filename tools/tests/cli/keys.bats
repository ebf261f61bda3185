#!/usr/bin/env bats
# SPDX-License-Identifier: MIT
# The commands on one key, and list.
# shellcheck disable=SC2154 # helpers.bash sets $out

load helpers

@test "put, get, remove and count" {
	prints '' kdict put greeting hello
	prints hello kdict get greeting
	prints hello kdict put greeting again --old
	prints '' kdict put --old other new
	prints $'2\n' kdict count
	prints again kdict remove --old greeting
	declines kdict get greeting
	declines kdict remove greeting
	prints '' kdict rehash
	prints new kdict get other
	prints '' kdict clear
	prints $'0\n' kdict count
}

@test "the default table reads as empty, and is made by the first write" {
	declines kdict get a
	declines kdict remove a
	declines kdict ttl a
	prints '' kdict list
	prints '' kdict clear
	prints $'0\n' kdict count
	prints '' kdict tables
	kdict put a 1
	prints $'@0\n' kdict tables --names
}

@test "values keep their exact bytes" {
	for value in '' $'two\nlines\n' - @x -5 -0 -.5 ' '; do
		kdict put k "$value"
		prints "$value" kdict get k
	done
	kdict put -- -key --old
	prints --old kdict get -- -key
	kdict put k </dev/null
	prints '' kdict get k
}

@test "the longest key and value fit, and one byte more does not" {
	head -c 16777216 /dev/urandom >big
	printf -v key '%4096s' ''
	kdict put "$key" <big
	kdict get "$key" | cmp - big
	echo >>big
	fails 'too long*16 MiB' kdict put "$key" <big
	truncate -s -1 big
	kdict put "$key" small --old | cmp - big
	fails 'too long*4096' kdict put "x$key" v
	fails 'key is empty' kdict get ''
}

@test "conditions and versions" {
	declines kdict put k 1 --if-present
	prints '' kdict put k 1 --if-absent
	declines kdict put k 2 --if-absent --old
	read -r version value < <(kdict get k --with-version && echo)
	[[ $value == 1 ]]
	prints '' kdict put k 3 --if-version "$version"
	declines kdict put k 4 --if-version "$version"
	declines kdict remove k --if-version "$version"
	prints 3 kdict put k 5 --if-present --old
	read -r version value < <(kdict get k --with-version && echo)
	prints 5 kdict remove k --if-version "$version" --old
	fails 'exclude each other' kdict put k 1 --if-absent --if-present
	fails "'-1' is not a whole number" kdict put k 1 --if-version -1
}

@test "incr" {
	prints $'1\n' kdict incr n
	prints $'-9\n' kdict incr n -10
	prints -9 kdict get n
	kdict put n 9223372036854775806
	prints $'9223372036854775807\n' kdict incr n +1
	fails overflow kdict incr n
	kdict put n text
	fails 'not a whole number' kdict incr n
	prints text kdict get n
	fails "'1.5' is not a whole number" kdict incr m 1.5
	fails 'not a whole number' kdict incr m 9223372036854775808
	kdict incr m --ttl 1h
	kdict incr m --ttl 9d
	exits 0 kdict ttl m
	[[ $out == 3[56]??.???s$'\n' ]]
}

@test "expire and ttl" {
	kdict put k v
	prints $'never\n' kdict ttl k
	for time in 1h30m 1.5h 90m 5400 5400000ms 0.0625d; do
		kdict expire k "$time"
		exits 0 kdict ttl k
		[[ $out == 5[34]??.???s$'\n' ]]
	done
	for time in '' soon 5x 1h30 -5s 1e3; do
		fails 'is not a time' kdict expire k "$time"
	done
	fails 'at least 1ms' kdict put k v --ttl 0
	fails '139 years' kdict expire k 99999999999999999999d
	kdict expire k never
	prints $'never\n' kdict ttl k
	declines kdict expire missing 1s
	kdict put k v --ttl 100ms
	kdict wait k --absent --timeout 60s
	declines kdict get k
}

# has_about SECONDS KEY: that much time is left, less five minutes at most.
has_about() {
	exits 0 kdict ttl "$2" --seconds
	((out <= $1 && out > $1 - 300))
}

@test "ttl --seconds rounds up" {
	declines kdict ttl k --seconds
	kdict put k v
	prints $'-1\n' kdict ttl k --seconds
	kdict expire k 3600999ms
	has_about 3601 k
	seconds=$((out))
	exits 0 kdict ttl k
	((seconds * 1000 >= ${out//[.s]/}))
}

@test "put --keep-ttl keeps the expiry, under any condition" {
	kdict put k 1 --keep-ttl --ttl 1h
	kdict put k 2 --keep-ttl --ttl 9d
	prints 2 kdict put k 3 --keep-ttl --if-present --old
	read -r version _ < <(kdict get k --with-version && echo)
	kdict put k 4 --keep-ttl --if-version "$version"
	declines kdict put k 5 --keep-ttl --if-version "$version"
	declines kdict put k 5 --keep-ttl --if-absent
	prints 4 kdict get k
	has_about 3600 k
	kdict put lasting 1 --keep-ttl
	kdict put lasting 2 --keep-ttl --ttl 1h
	prints $'never\n' kdict ttl lasting
}

@test "get --ttl renews a key, and its version stays" {
	declines kdict get k --ttl 1h
	prints '' kdict tables
	kdict put k v --ttl 10m
	read -r version _ < <(kdict get k --with-version && echo)
	prints "$version"$'\tv' kdict get k --ttl 1h --with-version
	has_about 3600 k
	prints v kdict get k --ttl never
	prints $'never\n' kdict ttl k
	head -c 100000 /dev/urandom >big
	kdict put k --if-version "$version" <big
	kdict get k --ttl 1h | cmp - big
	has_about 3600 k

	fails 'at least 1ms' kdict get k --ttl 0
	fails 'is a lease' kdict lock held -- kdict get held --ttl 1h
	kdict create t --mode 644
	fails 'permission denied' as bob kdict -t t get k --ttl 1h
	kdict -t t put k v
	kdict -t t freeze
	fails 'is frozen' kdict -t t get k --ttl 1h
}

@test "incr --if-present makes no counter, and --ensure-ttl gives one its window" {
	declines kdict incr n -1 --if-present
	prints '' kdict tables
	kdict put n 5
	declines kdict incr m -1 --if-present
	declines kdict get m
	prints $'4\n' kdict incr n -1 --if-present --ttl 1h
	prints $'never\n' kdict ttl n
	prints $'5\n' kdict incr n --ttl 1h --ensure-ttl
	prints $'6\n' kdict incr n --ttl 9d --ensure-ttl --if-present
	has_about 3600 n
	fails '--ensure-ttl needs --ttl' kdict incr n --ensure-ttl
	fails '--ensure-ttl needs --ttl' kdict incr n --ensure-ttl --ttl never
}

@test "remove takes several keys" {
	printf '%s\n' a b c d e | kdict load -
	prints '' kdict remove a b
	declines kdict remove c missing d
	fails 'key is empty' kdict remove e ''
	fails 'for one key only' kdict remove e f --old
	fails 'for one key only' kdict remove e f --if-version 1
	fails 'too few operands' kdict remove
	prints $'e\n' kdict list --keys
}

@test "remove --prefix and clear --keep-locks spare locks" {
	printf '%s\n' page page:1 page:2 user:1 | kdict load -
	prints '' kdict lock page:lock -- sh -c 'kdict remove --prefix page: && kdict list --keys >keys'
	prints $'page\npage:lock\nuser:1\n' env LC_ALL=C sort keys
	prints '' kdict remove --prefix page:
	fails 'is empty*kdict clear --keep-locks' kdict remove --prefix ''
	fails '--prefix is too long' kdict remove --prefix "$(printf '%04097d' 0)"
	fails 'not both' kdict remove page --prefix user
	fails 'for one key only' kdict remove --prefix user --old
	prints $'2\n' kdict count
	prints $'held\n' kdict lock held -- sh -c 'kdict clear --keep-locks && kdict list --keys'
	reports 'overwritten or removed' kdict lock held -- kdict clear
	kdict freeze
	fails 'is frozen' kdict remove --prefix p
	fails 'is frozen' kdict clear --keep-locks
}

@test "wait is woken by a put, a change and a drop, or times out" {
	declines kdict wait k --timeout 50ms
	kdict wait k --timeout 60s &
	eventually is_waiting $!
	kdict put k 1
	wait $!

	read -r version _ < <(kdict get k --with-version && echo)
	declines kdict wait k --changed-from "$version" --timeout 0
	declines kdict wait k --absent --timeout 0
	kdict wait k --changed-from "$version" --timeout 60s &
	eventually is_waiting $!
	kdict put k 2
	wait $!

	kdict wait other --timeout 60s 2>message &
	eventually is_waiting $!
	kdict drop @
	exits 2 wait $!
	[[ $(<message) == *'was dropped' ]]
}

@test "list" {
	kdict put apple 1
	kdict put banana $'2\n'
	prints $'apple\t1\n' kdict list --prefix a
	prints $'banana\n' kdict list --keys --prefix b
	prints $'1\n' kdict list --values --prefix apple
	prints '' kdict list --prefix apples
	kdict list -0 | sort -z | cmp - <(printf 'apple\t1\0banana\t2\n\0')
	fails 'exclude each other' kdict list --keys --values
}

@test "a terminal gets a newline, and no control bytes" {
	kdict put $'k\t' $'é\e[2J\xc2\x9b\xff\nb'
	prints $'é\\x1b[2J\\xc2\\x9b\\xff\r\nb\r\n' on_terminal $'kdict get "k\t"'
	prints $'k\\t\té\\x1b[2J\\xc2\\x9b\\xff\\nb\r\n' on_terminal 'kdict list'
	exits 0 on_terminal 'kdict dump --format resp'
	showed '\\x1b'
	fails "'a\\\\x1b\\\\nb'" kdict $'a\e\nb'
}

@test "a failed write to standard output, or read of standard input, is an error" {
	kdict put k v
	for command in 'get k' list count stats dump 'save -' --help; do
		fails 'cannot write to standard output' sh -c "kdict $command >/dev/full"
	done
	fails 'cannot write to standard output' sh -c 'kdict get k >&-'
	fails 'cannot read the value' sh -c 'kdict put k <&-'
	prints v kdict get k
}

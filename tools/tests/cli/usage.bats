#!/usr/bin/env bats
# SPDX-License-Identifier: MIT
# The command line, and what the command says when it cannot work at all.

load helpers

@test "every command has help, and is in the manual and the completion with its options" {
	manual=$(<"$KDICT_TOP/tools/cli/kdict.1.scd")
	# shellcheck source=/dev/null
	. "$KDICT_TOP/tools/cli/kdict.bash"
	COMP_WORDS=(kdict '') COMP_CWORD=1
	_kdict
	((${#COMPREPLY[@]} == 26))
	for command in "${COMPREPLY[@]}"; do
		exits 0 kdict "$command" --help
		showed "Usage: kdict $command "
		[[ $manual == *$'\n'"*$command*"* ]]
		while read -r option _; do
			[[ $option != --[a-z]* || $manual == *"*$option*"* ]]
		done <.out
	done
}

@test "completion offers a command's options, their values and the tables" {
	# shellcheck source=/dev/null
	. "$KDICT_TOP/tools/cli/kdict.bash"
	offers() {
		COMP_WORDS=(kdict "${@:2}") COMP_CWORD=$(($# - 1))
		_kdict
		[[ ${COMPREPLY[*]} == "$1" ]]
	}
	kdict create sessions
	offers '--if-absent --if-present --if-version' -t get put --if
	offers sessions get -t s
	offers sessions drop s
	offers 'two-choice tree' create --scheme t
	offers --reclaimable create t --r
	offers sessions alter s
	offers sessions alter --max-bytes 1M s
	offers none alter sessions --max-bytes n
	offers --keep-locks clear --k
	offers resp dump --format r
	offers csv dump --format c
	offers 'csv columns' load --format c
	offers '--table --ttl --trim' load --t
}

@test "a bad command line is named" {
	fails 'no command' kdict
	fails "unknown command 'frob'" kdict frob
	fails "unknown option '--frob'" kdict get k --frob
	fails "unknown option '--if-abs'" kdict put k v --if-abs
	fails "unknown option '-v'*put -- before" kdict put k -v
	fails '--ttl needs an argument' kdict put k v --ttl
	fails '--old takes no argument' kdict put k v --old=1
	fails 'get does not take --old' kdict get k --old
	fails 'usage: kdict get KEY' kdict get
	fails "unexpected operand 'c'" kdict put a b c
	prints '' kdict tables
	exits 0 kdict --version
	showed 'kdict [0-9]*.*.*'
}

@test "the command and both modules show the project's version" {
	# shellcheck source=/dev/null
	. "$KDICT_TOP/dkms.conf"
	prints "kdict ${PACKAGE_VERSION:?}"$'\n' kdict --version
	prints "$PACKAGE_VERSION"$'\n'"$PACKAGE_VERSION"$'\n' modinfo -F version kdict kdict_schemes
	[[ $(</sys/module/kdict/version) == "$PACKAGE_VERSION" ]]
}

@test "options go anywhere, and -t beats KDICT_TABLE" {
	kdict create one
	kdict create two
	kdict -t one put k 1
	kdict put k --table=two 2
	KDICT_TABLE=one prints 1 kdict get k
	KDICT_TABLE=one prints 2 kdict get k -ttwo
	KDICT_TABLE='' declines kdict get k
	fails "no table 'three'*kdict create three" kdict -t three put k v
	fails 'not a table name' kdict -t '' get k
}

@test "a user outside the group is told to join it" {
	fails 'for the group kdict*usermod -aG kdict' as carol kdict get k
	fails 'for the group kdict' as carol kdict create t
	fails 'for the group kdict' as carol kdict tables
}

@test "a module that is too old for an option is named, and nothing changes" {
	kdict put k 1
	for words in 'put k 2 --keep-ttl' 'get k --ttl 1s' 'incr k --if-present' 'remove --prefix k' \
		'incr k --ttl 1s --ensure-ttl' 'clear --keep-locks' 'alter @ --max-bytes 1M' metrics; do
		# shellcheck disable=SC2086
		fails 'module is too old for*upgrade and reload' kdict-on-old-module $words
	done
	prints 1 kdict-on-old-module get k
}

@test "without the module, or its udev rule, the command says so" {
	eventually rmmod kdict
	fails 'not loaded*modprobe kdict' kdict put k v
	fails 'not loaded' kdict drop --all
	fails 'not loaded' kdict metrics
	insmod "$KDICT_KO"
	fails 'root only*udev rule' as alice kdict get k
	rmmod kdict
	modprobe kdict
}

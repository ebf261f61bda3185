#!/usr/bin/env bats
# SPDX-License-Identifier: MIT
# kdict dump --format csv.
# shellcheck disable=SC2154 # helpers.bash sets $out

load ../cli/helpers

@test "with --raw, Python and load read back exactly what the table has" {
	printf '{"key":"%s","value":"%s"}\n' plain '' 'a,b' 'say \"é\"' =1+1 '@x;y' ' ' ' ' \
		'\ufeffbom' 'two\r\nlines' '#tag' -5 | kdict load -
	kdict list -0 | sort -z >expected
	exits 0 kdict dump --format csv --raw
	[[ -z $err ]]
	cp .out table.csv
	python3 -c 'if True:
		import csv, sys
		for row in csv.DictReader(open("table.csv", encoding="utf-8", newline=""), strict=True):
			sys.stdout.buffer.write("{key}\t{value}\0".format(**row).encode())
		' | sort -z | cmp expected -
	reports '6 keys' kdict load --replace table.csv
	kdict list -0 | sort -z | cmp expected -
}

@test "a formula stays text, and is counted" {
	prints $'key,value\n' kdict dump --format csv
	kdict put -- -5 -0.25
	prints $'key,value\n-5,-0.25\n' kdict dump --format csv
	kdict load - --replace <<<$'@a\t=SUM(1,2)'
	reports '2 fields*--raw' kdict dump --format csv
	[[ $out == $'key,value\n\'@a,"\'=SUM(1,2)"\n' ]]
	fails '--raw is for --format csv' kdict dump --raw
}

@test "what CSV cannot hold is an error before any output, or for expiry a remark" {
	kdict put k v --ttl 1h
	reports 'expiry of 1 key; --format jsonl' kdict dump --format csv
	for bytes in 'a\0b' '\xe9'; do
		printf %b $bytes | kdict put bad
		fails "value of 'bad'*--format jsonl" kdict dump --format csv --raw
		[[ -z $out ]]
	done
	kdict remove bad
	kdict put $'\xff' v
	fails 'the key*--format jsonl' kdict dump --format csv
}

@test "a terminal gets no control characters" {
	kdict put k $'\e[2J'
	exits 0 on_terminal 'kdict dump --format csv'
	[[ $out == $'key,value\r\nk,\\x1b[2J\r\n' ]]
}

#!/usr/bin/env bats
# SPDX-License-Identifier: MIT
# kdict load, into real tables. parsers/ has the many forms that a file can take.
# shellcheck disable=SC2030,SC2031 # each test has its own KDICT_TABLE
# shellcheck disable=SC2154 # helpers.bash sets $out

load ../cli/helpers

@test "every word reads back with its line number" {
	reports 'loaded 663473 rows: 663473 keys, 0 duplicates' kdict load "$WORDS"
	check-words "$WORDS"
	satisfies '.entries == 663473 and (.clustering - 1 | fabs) < 0.05' kdict stats --json
}

@test "oui.csv has the keys and duplicates that Python finds, also when loaded again" {
	oui=/usr/share/ieee-data/oui.csv
	load_oui() {
		kdict load "$oui" --key Assignment --value 'Organization Name'
	}
	read -r rows keys < <(python3 -c 'if True:
		import csv, sys
		rows = csv.DictReader(open(sys.argv[1], encoding="utf-8", newline=""))
		keys = [row["Assignment"] for row in rows]
		print(len(keys), len(set(keys)))' "$oui")
	((keys > 30000 && rows > keys + 1))
	reports "loaded $rows rows: $keys keys, $((rows - keys)) duplicates;" load_oui
	prints "$keys"$'\n' kdict count
	prints 'Cisco Systems, Inc' kdict get 00000C
	prints CERN kdict get 080030
	reports "$keys keys, $((rows - keys)) duplicates, $keys in the table already" load_oui
}

@test "formats come from the option, the extension or the first line" {
	reports '3 rows: 2 keys, 1 duplicate' kdict load - <<<$'a\nb\na'
	prints 3 kdict get a
	kdict load - <<<$'a\t x '
	prints ' x ' kdict get a
	kdict load - --format lines <<<$'a\tb'
	prints 1 kdict get $'a\tb'
	printf 'Prices\r\n\r\nItem;Price\r\ntea;1,50' | iconv -t UTF-16 >sheet.CSV
	reports "key 'Item' and value 'Price', by the header on line 3" kdict load sheet.CSV
	prints 1,50 kdict get tea
	kdict load - --format csv --no-header --delimiter : --skip 1 --key 3 --value 1 <<<$'-\nx:y:z'
	prints x kdict get z
	fails 'line 1: byte 0xe9*--encoding' kdict load - <<<$'caf\xe9'
	kdict load - --encoding latin1 <<<$'caf\xe9'
	prints 1 kdict get café
	fails 'cannot open missing' kdict load missing
	fails 'cannot read' kdict load .
	fails 'not one of lines, tsv' kdict load - --format xml
}

@test "a first row that may be a padded title is loaded, with a remark" {
	printf 'Prices\t\nin euros\t\n\t\ntea\t2\nmilk\t1\n' >sheet.tsv
	reports '4 keys*line 1 has a key alone: if it is a title, --skip 3 ' kdict load sheet.tsv
	[[ $(kdict load sheet.tsv --replace --skip 3 2>&1) == *'2 keys, 0 duplicates' ]]
	reports 'line 2 *--skip 2 ' kdict load - --format csv --no-header <<<$'\nPrices,\ntea,2'
	# Empty values further down make the first one ordinary.
	[[ $(kdict load - --replace 2>&1 <<<$'a\t\nb\t1\nc\t') == *'3 keys, 0 duplicates' ]]
}

@test "a malformed row changes nothing, however late, from a file or a pipe" {
	{ seq -f $'%.0f\tnew' 5000 && echo 'no tab'; } >bad.tsv
	fails 'bad.tsv: line 5001: there is no tab*nothing was loaded' kdict load bad.tsv
	prints '' kdict tables
	kdict put 1 old
	fails 'standard input: line 5001' kdict load - < <(cat bad.tsv)
	fails 'line 5001' kdict load bad.tsv --replace
	prints $'1\told\n' kdict list
}

@test "--replace keeps the owner, mode, settings and frozenness" {
	as alice kdict create t --mode 640 --group staff --max-bytes 8M --capacity 50
	export KDICT_TABLE=t
	kdict put old 1
	kdict freeze
	kdict wait new --timeout 60s &
	eventually is_waiting $!
	reports '1 key, 0 duplicates' kdict load --replace - <<<new
	wait $!
	prints $'new\t1\n' as bob kdict list
	satisfies '.owner == "alice" and .group == "staff" and .mode == "0640" and .frozen and
		.max_bytes == 8388608 and .capacity == 50' kdict stats --json
	fails 'no rows*--allow-empty' kdict load --replace /dev/null
	prints $'1\n' kdict count
	as alice kdict load --replace --allow-empty /dev/null
	prints $'0\n' kdict count
}

@test "--ttl is for every row, whatever the file says" {
	kdict load - --ttl 1h <<<$'a\nb'
	kdict load - --ttl 2h <<<'{"key":"c","value":1,"expires_unix_ms":1}'
	exits 0 kdict ttl b
	[[ $out == 3[0-6]??.???s$'\n' ]]
	exits 0 kdict ttl c
	[[ $out == @(6[6-9]|7[0-2])??.???s$'\n' ]]
	fails '--ttl' kdict load - --ttl soon <<<d
	kdict load - --replace --ttl 200ms <<<d
	kdict wait d --absent --timeout 60s
}

@test "a limit stops a load, which says how many rows went in" {
	seq 50000 >numbers
	kdict create t --max-bytes 256K
	export KDICT_TABLE=t
	fails 'at its limit*rows went in' kdict load numbers
	count=$(kdict count)
	((count > 0))
	said "; $count rows went in"
	fails 'at its limit*old one is unchanged' kdict load numbers --replace
	prints "$count"$'\n' kdict count
	kdict create cache --max-bytes 256K --evict
	reports '50000 rows*evicted' kdict -t cache load numbers
}

@test "memory does not grow with the input" {
	printf -v row 'key\t%4000s' ''
	# 40 MB through a process that may have 4 MB of data.
	yes "$row" | head -n 10000 | (ulimit -d 4096 && reports '9999 duplicates' kdict load -)
}

@test "nor with a line of JSON, a member that is not used, or what an archive holds" {
	printf -v row '{"key":"k","value":"%4000s"},' ''
	{
		printf '{"rows":['
		yes "$row" | head -n 2000 | tr -d '\n'
		printf '{"key":"k","value":"last","unused":"%8000000s"}]}' ''
	} | gzip -1 >long.json.gz
	(ulimit -d 4096 && reports '2000 duplicates' kdict load long.json.gz)
	prints last kdict get k
}

@test "a slow load shows progress on a terminal, and only there" {
	slow='{ echo a; sleep 1; echo b; sleep 1; echo c; } | kdict load -'
	exits 0 on_terminal "$slow"
	showed $'\rbytes read: *\r\e\\[Kkdict: loaded 3 rows'
	reports 'loaded 3 rows' sh -c "$slow"
}

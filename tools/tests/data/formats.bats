#!/usr/bin/env bats
# SPDX-License-Identifier: MIT
# One file of each kind that people load, into real tables. parsers/ has their variations.
# shellcheck disable=SC2016 # nothing in a file is expanded

load ../cli/helpers
load files

CSV=$'host,ip\nwww one,10.1.1.1\nmail,10.1.1.2'

@test "CSV on a pipe is lines, with a remark, until a column or the format is named" {
	loads 'read as lines*--format csv' - <<<"$CSV"
	holds host,ip=1 'www one,10.1.1.1=2' mail,10.1.1.2=3
	for option in --format=csv --key=host; do
		loads_quietly - $option <<<"$CSV"
		holds 'www one=10.1.1.1' mail=10.1.1.2
	done
}

@test "an error page replaces no table, unless the format is given" {
	kdict put k v
	printf '<!doctype html>\n<title>Gone, sorry</title>\n' >page.csv
	fails 'HTML*--format lines' kdict load --replace - < <(cat page.csv)
	fails HTML kdict load --replace page.csv
	fails HTML kdict load - < <(gzip <page.csv)
	holds k=v
	loads '2 keys*HTML' - --format lines <page.csv
}

@test "JSON is an object of pairs, or an array of objects, in any layout" {
	printf '{\n    "www": "10.1.1.1",\n    "mail": "10.1.1.2"\n}' >tall.json
	echo '{"www":"10.1.1.1","mail":"10.1.1.2"}' >flat.json
	for file in tall.json flat.json; do
		loads_quietly $file
		holds www=10.1.1.1 mail=10.1.1.2
	done
	printf '[\n{"key": %s,\n "value": 3.10},\n{"key": %s,\n "value": 4.0}\n]' \
		18014398509481985 18014398509481984 >ids.json
	loads_quietly ids.json
	holds 18014398509481985=3.10 18014398509481984=4.0
	loads_quietly - --key id --value name <<<'{"id": 5, "name": "Ada"}'
	holds 5=Ada
}

@test "in JSON Lines, numbers stay as typed and other members do not matter" {
	printf '%s\n' '{"key":"a","value":1,"p":NaN}' '{"key":"b","value":2,"q":"\udc00"}' >odd.jsonl
	loads_quietly odd.jsonl
	holds a=1 b=2
	long=987654321098765432109876543210
	printf '{"id":%s,"v":%s}\n' 18014398509481985 3.10 18014398509481984 $long $long 7e500 >n.jsonl
	loads_quietly n.jsonl --key id --value v
	holds 18014398509481985=3.10 18014398509481984=$long $long=7e500
}

@test "malformed JSON or KEY=value changes nothing" {
	kdict put k v
	printf '%s\n' '{"_id":"x","id":1,"v":1}' '{"_id":"y","v":2}' >two.jsonl
	fails "line 2: member 'id' is missing" kdict load two.jsonl --key id --value v
	fails 'line 2: not valid JSON' kdict load - --format json <<<$'{"k":"new",\n"b"}'
	printf -v deep '%3000s' ''
	fails 'line 2: *nested over 2048' kdict load - --format json <<<$'{"k":1,\n"b":'"${deep// /[}"
	fails 'line 2: a quote is never closed' kdict load - --format env <<<$'k=new\nb="x\nc=1'
	holds k=v
}

@test "a row that never ends is refused at the limit" {
	head -c 67200000 /dev/zero | tr '\0' x >endless
	fails 'line 2: *limit is 64 MiB' kdict load - --format tsv < <(printf 'a\t1\n' | cat - endless)
	fails 'line 1: a quote is never closed, or*64 MiB' kdict load - --format env \
		< <(printf 'a="\n' | cat - endless)
	prints '' kdict tables
}

@test "a .env file is read, and nothing in it is run" {
	printf '%s\n' '# db' HOST=db.local 'export PORT=5433 # ours' 'MOTD="good morning"' \
		'RUN=$(touch ran)' "PEM='a" "b'" >app.env
	loads_quietly app.env
	holds HOST=db.local PORT=5433 'MOTD=good morning' 'RUN=$(touch ran)' $'PEM=a\nb'
	[[ ! -e ran ]]
}

@test "a hosts file is columns, and the summary says so until it is read that way" {
	printf '%s\n' '# list' '0.0.0.0 a.test' '0.0.0.0  b.test # old' >block.txt
	loads 'read as lines*--format columns' block.txt
	holds '# list=1' '0.0.0.0 a.test=2' '0.0.0.0  b.test # old=3'
	loads_quietly block.txt --format columns --key 2 --value 1
	holds a.test=0.0.0.0 b.test=0.0.0.0
	printf '# ours\n::1\tlocalhost\n' >hosts
	loads "2 keys*read as lines*--comment '#'" hosts
	loads_quietly hosts --comment '#'
	holds ::1=localhost
}

@test "a header is told from a comment, a title and a row" {
	echo $'# stock, as of May\ncode,count\nX,7' >f.csv
	loads_quietly f.csv
	holds X=7
	for top in 'code,' '#code,count' $'Stock,\ncode,2024'; do
		echo "$top"$'\nX,7\nY,8' >f.csv
		loads '2 keys' f.csv
		holds X=7 Y=8
	done
	echo $'www,10.1.1.1\nmail,10.1.1.2' >f.csv
	loads "key 'www' and value '10.1.1.1'*--no-header" f.csv
	holds mail=10.1.1.2
	echo $'W,\nX,\nY,7\nZ,8' >f.csv
	loads "key 'W'*--no-header" f.csv
	holds X= Y=7 Z=8
	loads '4 keys' f.csv --no-header
}

@test "CSV may have one column, a bare quote, or U+FEFF in a field" {
	echo $'site\na.test' >f.csv
	loads_quietly f.csv --key site
	holds a.test=
	printf 'code,name\nX,19" rack\nY,"p\n\xef\xbb\xbfq"\n' >f.csv
	loads '2 keys' f.csv
	holds 'X=19" rack' $'Y=p\n\xef\xbb\xbfq'
}

@test "quotes, spaces and a key that is its own value are kept, and the remedy is named" {
	echo $'"FR"\t"France"' >f.tsv
	loads '--format csv --delimiter tab --no-header removes' f.tsv
	holds '"FR"="France"'
	loads_quietly f.tsv --format csv --delimiter tab --no-header
	holds FR=France
	echo $'host, ip\nwww, 10.1.1.1' >f.csv
	loads --trim f.csv
	holds 'www= 10.1.1.1'
	loads_quietly f.csv --trim
	holds www=10.1.1.1
	loads 'both column 2: --value' - --key 2 <<<$'a\tb'
	holds b=b
}

#!/usr/bin/env bats
# SPDX-License-Identifier: MIT
# Files from Debian's packages, each also read by another program.

load ../cli/helpers
load files

# agrees LEAST: the table is what standard input lists, and that is at least so many rows.
agrees() {
	sort -z >expected
	kdict list -0 | sort -z | cmp expected -
	(($(kdict count) >= $1))
}

@test "the public suffix list, as grep reads it" {
	list=/usr/share/publicsuffix/public_suffix_list.dat
	loads "--comment '//'" $list
	loads_quietly $list --comment //
	grep -nv -e '^//' -e '^$' $list | awk -F: '{ print $2 "\t" $1 }' | tr '\n' '\0' | agrees 8000
}

@test "/etc/services, as awk reads it" {
	loads 'read as lines*--format columns' /etc/services
	loads_quietly /etc/services --format columns
	awk '{ sub(/#.*/, "") } NF { port[$1] = $2 } END { for (s in port) print s "\t" port[s] }' \
		/etc/services | tr '\n' '\0' | agrees 200
}

@test "ISO 3166-1 from iso-codes, as jq reads it" {
	countries=/usr/share/iso-codes/json/iso_3166-1.json
	fails "--key chooses another of 'alpha_2'" kdict load $countries
	loads_quietly $countries --key alpha_2 --value name
	jq -r '."3166-1"[] | .alpha_2 + "\t" + .name' $countries | tr '\n' '\0' | agrees 240
}

@test "/etc/os-release, as the shell reads it" {
	loads 'read as lines*--format env' /etc/os-release
	loads_quietly /etc/os-release --format env
	env -i sh -ac '. /etc/os-release && unset PWD && exec env -0' | sed -z 's/=/\t/' | agrees 5
}

@test "the IEEE's oui.csv in each compression, as Python reads it" {
	oui=/usr/share/ieee-data/oui.csv
	python3 -c 'if True:
		import csv, sys
		rows = csv.reader(open(sys.argv[1], encoding="utf-8", newline=""))
		table = {row[1]: row[3] for row in list(rows)[1:]}
		sys.stdout.buffer.write("".join(f"{k}\t{v}\0" for k, v in table.items()).encode())
		' $oui >rows
	for program in 'gzip -1' 'xz -0' 'zstd -1' 'bzip2 -1'; do
		$program <$oui >packed
		kdict clear
		loads loaded packed --key Assignment --value 'Organization Address'
		agrees 30000 <rows
	done
}

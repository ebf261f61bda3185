#!/usr/bin/env bats
# SPDX-License-Identifier: MIT
# Choosing a scheme and a hash family, and kdict analyze.

load helpers

@test "create takes every scheme's and family's name" {
	for scheme in chain two-choice tree linear robin-hood quadratic double cuckoo direct; do
		kdict create "$scheme" --scheme "$scheme" --capacity 100
	done
	for hash in carter-wegman k-independent tabulation matrix dot-product siphash division \
		fibonacci poly33 sum xor; do
		kdict create "$hash" --hash "$hash"
	done
	satisfies 'length == 20 and all(.name == .scheme or .name == .hash)' kdict tables --json
	prints '' kdict -t direct put 99 v
	fails 'plain decimal numbers below 100' kdict -t direct put 100 v
	fails 'only root may use it' as alice kdict create t --hash sum
	fails 'cuckoo cannot work with hash sum' kdict create t --scheme cuckoo --hash sum
}

@test "analyze covers every scheme and family, says why it cannot, and leaves no table" {
	seq 0 2999 >numbers
	satisfies '.keys == 3000 and (.schemes | length == 10) and (.families | length == 12) and
		all(.schemes[]; .keys == 3000 and .probes.hit.mean >= 1 and .bytes_per_key > 4) and
		all(.families[]; .longest >= 1)' kdict analyze numbers --json
	printf 'id,name\n1,ann\n2,bo\n3,bo\n' >people.csv
	exits 0 as alice kdict analyze people.csv --key name
	showed '2 distinct keys*chain *direct *not small numbers*frozen*universal*sum *needs root'
	fails 'has no keys' kdict analyze /dev/null
	fails 'not a number from' kdict analyze numbers --load 2
	prints '' kdict tables
}

@test "on the words, chain, linear and double are within 10% of their formulas" {
	# The formulas' values are given here, so that the command's own are checked too.
	while read -r scheme load hit miss; do
		satisfies ".schemes[0] | .load == $load and (.probes |
			(.hit.theory - $hit | fabs) < 0.001 and (.hit.mean / $hit - 1 | fabs) < 0.1 and
			(.miss.theory - $miss | fabs) < 0.001 and (.miss.mean / $miss - 1 | fabs) < 0.1)" \
			kdict analyze "$WORDS" --scheme "$scheme" --load "$load" --json
		jq -r '.schemes[0] | "# \(.scheme) at \(.load): hit \(.probes.hit.mean), " +
			"miss \(.probes.miss.mean)"' .out >&3
	done <<-EOF
		chain 0.5 1.25 0.5
		chain 0.75 1.375 0.75
		linear 0.5 1.5 2.5
		linear 0.75 2.5 8.5
		double 0.5 1.3863 2
		double 0.75 1.8484 4
	EOF
}

@test "on the words, cuckoo and frozen never probe more than twice, and sum clusters" {
	twice='.schemes[0] | .keys == 663473 and .probes.hit.worst <= 2 and .probes.miss.worst <= 2'
	satisfies "$twice" kdict analyze "$WORDS" --scheme cuckoo --json
	satisfies "($twice) and .families[0].clustering > 100" \
		kdict analyze "$WORDS" --scheme frozen --hash sum --json
	jq -r '"# sum: C = \(.families[0].clustering)"' .out >&3
}

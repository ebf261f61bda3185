#!/usr/bin/env bats
# SPDX-License-Identifier: MIT
# The setting that lets programs map a table.
# shellcheck disable=SC2154 # helpers.bash sets $out

load helpers

@test "--mapped is shown, survives load --replace, and is saved and restored" {
	kdict create plain
	kdict create t --mapped
	satisfies 'map(.mapped) == [false, true]' kdict tables --json
	exits 0 kdict -t t stats
	showed 'mapped       yes'
	kdict -t t load --replace - <<<k
	kdict -t t save file
	# The version and the flags.
	prints $' 01 00 00 00 08 00 00 00\n' od -An -tx1 -j8 -N8 file
	kdict drop t
	kdict -t t restore file
	satisfies '.mapped and .entries == 1' kdict -t t stats --json
}

@test "what cannot be mapped is refused, with the reason" {
	fails 'scheme cuckoo with hash universal cannot be --mapped' \
		kdict create t --mapped --scheme cuckoo
	fails 'scheme chain with hash siphash cannot be --mapped' \
		kdict create t --mapped --hash siphash
	fails 'module has no --mapped tables' kdict-on-old-module create t --mapped
	prints '' kdict tables --names
}

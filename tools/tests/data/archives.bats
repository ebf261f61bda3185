#!/usr/bin/env bats
# SPDX-License-Identifier: MIT
# Compressed files, as their own programs make them.
# shellcheck disable=SC2030,SC2031 # each test has its own TMPDIR

load ../cli/helpers
load files

declare -gA SUFFIX=([gzip]=gz [xz]=xz [zstd]=zst [bzip2]=bz2)

@test "each compression is read from a file or a pipe, and refused when cut short" {
	echo $'host,ip\nwww one,10.1.1.1\nmail,10.1.1.2' >hosts.csv
	for program in "${!SUFFIX[@]}"; do
		file=hosts.csv.${SUFFIX[$program]}
		"$program" -1 <hosts.csv >"$file"
		loads_quietly "$file"
		holds 'www one=10.1.1.1' mail=10.1.1.2
		loads_quietly - --key ip --value host < <(cat "$file")
		fails "the $program data is truncated" kdict load - --key host < <(head -c -2 "$file")
		holds '10.1.1.1=www one' 10.1.1.2=mail
	done
}

@test "an archive that is damaged at its very end changes nothing" {
	kdict put 1 old
	{ seq 5000 | gzip | head -c -8 && printf 12345678; } >bad.gz
	fails 'bad.gz: the gzip data is damaged' kdict load bad.gz
	fails damaged kdict load bad.gz --replace
	tar -czf bad.tar.gz bad.gz
	fails 'a tar archive' kdict load bad.tar.gz
	holds 1=old
}

@test "an archive that expands without end is stopped, by its ratio or by the free space" {
	kdict put k v
	head -c 8M /dev/zero | tr '\0' '\n' | zstd -1 >part.zst
	# Enough for 2 GiB; the load stops long before.
	yes part.zst | head -n 256 >names
	fails 'expands to over 250 times*zstd -d' kdict load - --replace < <(xargs cat <names)
	mkdir disk
	mount -t tmpfs -o size=4m tmpfs disk
	TMPDIR=disk fails 'over half the free space in disk; set TMPDIR' kdict load part.zst
	umount disk
	holds k=v
}

@test "a saved table may be compressed" {
	kdict put k v
	kdict save - | gzip >saved.gz
	kdict clear
	fails "use 'kdict restore'" kdict load saved.gz
	prints '' kdict restore saved.gz
	holds k=v
}

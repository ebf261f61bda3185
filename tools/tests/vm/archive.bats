#!/usr/bin/env bats
# SPDX-License-Identifier: MIT
# Which kernel is taken from a mirror in each state of an update. These run on the
# host, with the real apt, against a mirror of tiny packages in a directory.
# shellcheck disable=SC2154 # run sets $stderr

bats_require_minimum_version 1.5.0

setup() {
	top=$BATS_TEST_DIRNAME/../../..
	mirror=$BATS_TEST_TMPDIR/mirror
	suite=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
	export KDICT_CACHE=$BATS_TEST_TMPDIR/cache KDICT_MIRROR="[trusted=yes] file:$mirror"
	unset KDICT_KEEP_KERNELS
	empty_mirror
}

empty_mirror() {
	list=$mirror/dists/$suite/main/binary-amd64/Packages
	rm -rf "$mirror"
	mkdir -p "${list%/*}"
	: >"$list"
}

# package NAME VERSION DEPENDS [FILE...]: each file holds the package's name.
package() {
	local root=$BATS_TEST_TMPDIR/$1_$2 deb=$1_$2.deb file

	mkdir -p "$root/DEBIAN"
	printf '%s\n' "Package: $1" "Version: $2" "Architecture: amd64" "Maintainer: kdict" \
		${3:+"Depends: $3"} "Description: a test" >"$root/DEBIAN/control"
	for file in "${@:4}"; do
		install -D <(echo "$1") "$root/$file"
	done
	chmod 755 "$root/DEBIAN"
	dpkg-deb -Znone -b "$root" "$mirror/$deb" >/dev/null
	printf '%s\n' "$(<"$root/DEBIAN/control")" "Filename: $deb" \
		"Size: $(stat -c %s "$mirror/$deb")" \
		"SHA256: $(sha256sum <"$mirror/$deb" | cut -c -64)" '' >>"$list"
}

# release NUMBER PART...: those packages of the kernel 6.12.NUMBER.
release() {
	local name=6.12.$1+deb12 version=6.12.$1-1 part

	for part in "${@:2}"; do
		case $part in
		headers)
			package "linux-headers-$name-amd64" "$version" \
				"linux-headers-$name-common (= $version), linux-kbuild-$name" \
				"usr/src/linux-headers-$name-amd64/Makefile"
			package "linux-kbuild-$name" "$version" ''
			;;
		common) package "linux-headers-$name-common" "$version" '' ;;
		signed) package "linux-image-$name-amd64" "$version" '' "boot/vmlinuz-$name-amd64" ;;
		unsigned)
			package "linux-image-$name-amd64-unsigned" "$version" '' \
				"boot/vmlinuz-$name-amd64"
			;;
		meta) package linux-image-6.12-amd64 "$version" "linux-image-$name-amd64" ;;
		split) package "linux-image-$name-amd64" "$version" "linux-binary-$name-amd64" ;;
		binary)
			package "linux-base-$name-amd64" "$version" ''
			package "linux-modules-$name-amd64" "$version" ''
			package "linux-binary-$name-amd64" "$version" '' \
				"usr/lib/modules/$name-amd64/vmlinuz"
			;;
		esac
	done
}

a_day_later() {
	find "$KDICT_CACHE" -type f -exec touch -d '25 hours ago' {} +
}

# boots PACKAGE: the kernel is that package's, and the headers are of its release.
boots() {
	local dir release

	dir=$("$top/tools/vm/kernel" 6.12)
	release=$(grep -o '6.*amd64' <<<"$1")
	[[ $(<"$dir/image") == "$1" && $(<"$dir/build/Makefile") == "linux-headers-$release" ]]
}

# stops COMMAND...: with status 2, no output, and one message.
stops() {
	run -2 --separate-stderr "$@"
	[[ -z $output && $(grep -c 'cannot get' <<<"$stderr") == 1 && $stderr == *KDICT_MIRROR* ]]
}

@test "the newest whole release is taken, by Debian's order of versions" {
	release 99 headers common signed
	release 121 headers common signed unsigned meta
	boots linux-image-6.12.121+deb12-amd64
}

@test "while an update is being signed, its unsigned image is taken" {
	release 121 signed meta
	release 122 headers common unsigned
	boots linux-image-6.12.122+deb12-amd64-unsigned
}

@test "releases without an image, headers or common headers are passed over" {
	release 120 headers common signed
	release 121 headers common
	release 122 signed meta
	release 123 headers unsigned
	release 124 headers common split
	boots linux-image-6.12.120+deb12-amd64
}

@test "an image in several packages is put together" {
	release 122 headers common split binary
	boots linux-binary-6.12.122+deb12-amd64
}

@test "a cached release serves until a newer one is whole" {
	release 121 headers common signed
	boots linux-image-6.12.121+deb12-amd64
	a_day_later
	empty_mirror
	release 122 headers common
	boots linux-image-6.12.121+deb12-amd64
	a_day_later
	release 122 unsigned
	boots linux-image-6.12.122+deb12-amd64-unsigned
}

@test "a cached release serves when the mirror lacks what it lists, or is gone" {
	release 121 headers common signed
	boots linux-image-6.12.121+deb12-amd64
	a_day_later
	release 122 headers common signed
	rm "$mirror"/linux-image-6.12.122*
	boots linux-image-6.12.121+deb12-amd64
	a_day_later
	rm -r "$mirror"
	boots linux-image-6.12.121+deb12-amd64
}

@test "with nothing whole and nothing cached, each user of the mirror stops with one message" {
	release 121 signed meta
	release 122 headers common
	stops "$top/tools/vm/kernel" 6.12
	stops "$top/tools/vm/kernel" debug
	stops "$top/tools/vm/debian/image"
	stops "$top/tools/vm/run" true
	stops "$top/tools/dev/check" test
}

@test "the newest source is taken, and kept when the mirror has none" {
	for number in 99 122; do
		tree=$BATS_TEST_TMPDIR/tree
		mkdir -p "$tree"/{drivers,net/core}
		echo "$number" >"$tree/net/core/Makefile"
		archive=$BATS_TEST_TMPDIR/linux-source-6.12_6.12.$number-1/usr/src
		mkdir -p "$archive"
		tar -C "${tree%/*}" -cJf "$archive/linux-source-6.12.tar.xz" tree
		package linux-source-6.12 "6.12.$number-1" ''
	done
	grep -x 122 "$("$top/tools/vm/kernel" source)/net/core/Makefile"
	a_day_later
	empty_mirror
	grep -x 122 "$("$top/tools/vm/kernel" source)/net/core/Makefile"
}

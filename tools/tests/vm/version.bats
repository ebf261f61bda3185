#!/usr/bin/env bats
# SPDX-License-Identifier: MIT
# The check that no two releases share a version, in a repository of its own.

bats_require_minimum_version 1.5.0

CHECK=tools/tests/compat/version

set_version() {
	echo "PACKAGE_VERSION=\"$1\"" >dkms.conf
	echo "kdict ($1) unstable; urgency=medium" >debian/changelog
}

setup() {
	cd "$BATS_TEST_DIRNAME/../../.." || return
	cp --parents $CHECK tools/vm/lib.sh "$BATS_TEST_TMPDIR"
	cd "$BATS_TEST_TMPDIR" || return
	mkdir debian
	set_version 1.9.0
	echo released >code
	git init -q
	git add .
	git -c user.name=test -c user.email=test@example.invalid commit -qm release
	git rev-parse --short HEAD >tools/tests/compat/releases
	git add .
}

@test "only a release may have its version" {
	$CHECK
	echo changed >code
	run -2 $CHECK
	[[ $output == *'released as 1.9.0: raise the version'* ]]
	set_version 1.10.0
	$CHECK
}

@test "the version may not go back" {
	set_version 1.8.0
	run -2 $CHECK
	[[ $output == *'1.8.0 is below 1.9.0'* ]]
}

@test "the changelog must have the version" {
	echo 'PACKAGE_VERSION="1.10.0"' >dkms.conf
	run -2 $CHECK
	[[ $output == *'debian/changelog does not begin with'* ]]
}

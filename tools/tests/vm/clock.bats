#!/usr/bin/env bats
# SPDX-License-Identifier: MIT
# An emulated guest's clock must not depend on what it can measure while it boots.
# shellcheck disable=SC2154 # qemu.sh sets $qemu

setup() {
	top=$BATS_TEST_DIRNAME/../../..
	# shellcheck source=tools/vm/qemu.sh
	. "$top/tools/vm/qemu.sh"
}

@test "a guest that cannot time its cycle counter still knows the rate" {
	local log=$BATS_TEST_TMPDIR/kernel.log guest_khz

	# With nothing to run, the kernel panics and the guest ends.
	cpio -o -H newc --quiet </dev/null >"$BATS_TEST_TMPDIR/empty"
	qemu_machine tcg 1 512M
	qemu_boot "$("$top/tools/vm/kernel" 6.12)/image" "$BATS_TEST_TMPDIR/empty" "$log" loglevel=7
	timeout 300 "${qemu[@]}" -machine pit=off </dev/null

	guest_khz=$(sed -nE 's/.*tsc: Detected ([0-9]+)\.([0-9]+) MHz.*/\1\2/p' "$log" | tail -n 1)
	echo "guest: $guest_khz kHz; host: $(tsc_khz) kHz"
	[ "$guest_khz" -eq "$(tsc_khz)" ]
}

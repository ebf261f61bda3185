# SPDX-License-Identifier: MIT
# shellcheck shell=bash disable=SC2154
# Builds a QEMU command line in the array "qemu", runs it and judges the run.

# /dev/kvm can open, and then hang the guest, on a CPU that cannot virtualize.
accelerator() {
	if [[ ${KDICT_ACCEL-} ]]; then
		echo "$KDICT_ACCEL"
	elif [[ -w /dev/kvm ]] && grep -qwE 'vmx|svm' /proc/cpuinfo; then
		echo kvm
	else
		echo tcg
	fi
}

# qemu_machine ACCELERATOR CPUS MEMORY
#
# QEMU's default machine routes PCI interrupts by a loop in ACPI bytecode, over
# which the debug kernel would spend two minutes.
qemu_machine() {
	qemu=(qemu-system-x86_64 -nodefaults -no-user-config -display none -nic none
		-machine "q35,sata=off,smbus=off" -no-reboot -smp "$2" -m "$3")
	case $1 in
	kvm) qemu+=(-accel kvm -cpu host) ;;
	tcg) qemu+=(-accel tcg -cpu "qemu64,+rdrand,+popcnt,+smap,+smep") ;;
	*) die "KDICT_ACCEL is kvm or tcg, not '$1'" ;;
	esac
}

# qemu_boot IMAGE INITRAMFS LOG [KERNEL-ARGUMENT...]
#
# The emulator keeps translated code by its address, so without norandmaps it
# would translate the C library anew for every process. On a busy host the
# timer checks and the watchdog's usual patience would raise false alarms.
qemu_boot() {
	local arguments=(console=ttyS0 loglevel=5 panic=-1 oops=panic norandmaps
		no_timer_check tsc=reliable watchdog_thresh=30 kunit.enable=1 "${@:4}")

	qemu+=(-kernel "$1" -initrd "$2" -serial "file:$3" -append "${arguments[*]}")
}

# qemu_share TAG DIR [OPTION]
qemu_share() {
	qemu+=(-virtfs "local,mount_tag=$1,path=${2//,/,,},security_model=none,multidevs=remap${3:+,$3}")
}

# start_qemu SECONDS
start_qemu() {
	timeout -k 5 "$1" "${qemu[@]}" </dev/null &
	qemu_pid=$!
}

wait_qemu() {
	local status=0

	wait "$qemu_pid" || status=$?
	qemu_pid=
	return "$status"
}

stop_qemu() {
	[[ -z ${qemu_pid-} ]] || kill "$qemu_pid" 2>/dev/null || true
}

# judge_guest LOG QEMU-STATUS STATUS-FILE: returns the status of the whole run.
judge_guest() {
	"$top/tools/vm/check-log" "$1" || return 125
	if (($2 == 124 || $2 == 137)); then
		say "The guest ran out of time; its kernel log is $1"
		return 124
	fi
	if [[ ! -s $3 ]]; then
		tail -n 20 "$1" >&2
		say "The guest ended without reporting a status; its kernel log is $1"
		return 125
	fi
	return "$(<"$3")"
}

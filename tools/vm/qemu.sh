# SPDX-License-Identifier: MIT
# shellcheck shell=bash disable=SC2154
# Builds a QEMU command line in the array "qemu", runs it and judges the run.

# /dev/kvm can open, and then hang the guest, on a CPU that cannot virtualize.
accelerator() {
	if [[ ${KDICT_ACCEL-} ]]; then
		[[ $KDICT_ACCEL == @(kvm|tcg) ]] || die "KDICT_ACCEL is kvm or tcg, not '$KDICT_ACCEL'"
		echo "$KDICT_ACCEL"
	elif [[ -w /dev/kvm ]] && grep -qwE 'vmx|svm' /proc/cpuinfo; then
		echo kvm
	else
		echo tcg
	fi
}

# The rate of this machine's cycle counter. On x86, BogoMIPS is twice that in MHz.
tsc_khz() {
	LC_ALL=C awk '$1 == "bogomips" { printf "%.0f\n", $3 * 500; exit }' /proc/cpuinfo
}

# qemu_machine kvm|tcg|icount CPUS MEMORY [IN-TURNS]
#
# QEMU's default machine routes PCI interrupts by a loop in ACPI bytecode, over
# which the debug kernel would spend two minutes.
#
# An emulated guest reads this machine's cycle counter, and is told its rate. If it
# timed the counter itself and lost the CPU just then, its clock would run many
# times too fast for the whole boot.
qemu_machine() {
	local emulator=(-accel "tcg${4:+,thread=single}" -cpu "qemu64,+rdrand,+popcnt,+smap,+smep")

	clock_arguments=()
	qemu=(qemu-system-x86_64 -nodefaults -no-user-config -display none -nic none
		-machine "q35,sata=off,smbus=off" -no-reboot -smp "$2" -m "$3")
	case $1 in
	kvm) qemu+=(-accel kvm -cpu host) ;;
	tcg) qemu+=("${emulator[@]}") clock_arguments=("tsc_early_khz=$(tsc_khz)") ;;
	icount) qemu+=("${emulator[@]}" -icount "shift=0,sleep=off") ;;
	*) exit 1 ;; # accelerator() has said why
	esac
}

# qemu_nodes NODES CPUS MEMORY: shares the CPUs and the memory out evenly.
qemu_nodes() {
	local node mib size=${3^^}

	# To QEMU a bare number is MiB.
	[[ $size != *[0-9] ]] || size+=M
	mib=$(numfmt --from=iec --to-unit=1048576 "$size")
	# The kernel warns of CPUs that share a socket but not a node.
	qemu+=(-smp "$2,sockets=$2")
	for ((node = 0; node < $1; node++)); do
		size=$((mib * (node + 1) / $1 - mib * node / $1))
		qemu+=(-object "memory-backend-ram,id=node$node,size=${size}M"
			-numa "node,memdev=node$node,cpus=$(($2 * node / $1))-$(($2 * (node + 1) / $1 - 1))")
	done
}

# qemu_boot IMAGE INITRAMFS LOG [KERNEL-ARGUMENT...]
#
# The emulator keeps translated code by its address, so without norandmaps it
# would translate the C library anew for every process. On a busy host the
# timer checks and the watchdog's usual patience would raise false alarms.
qemu_boot() {
	local arguments=(console=ttyS0 loglevel=5 panic=-1 oops=panic norandmaps
		no_timer_check tsc=reliable "${clock_arguments[@]}" watchdog_thresh=30
		kunit.enable=1 "${@:4}")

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

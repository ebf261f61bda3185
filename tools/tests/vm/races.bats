#!/usr/bin/env bats
# SPDX-License-Identifier: MIT
# Which of KCSAN's reports fail a guest.

bats_require_minimum_version 1.5.0

# report KIND STACK...: a stack lists its functions from the access outwards.
# Those that begin with kdict_ are the module's.
report() {
	local stack function

	echo "[    1.000000] BUG: KCSAN: $1 in one / another"
	for stack in "${@:2}"; do
		echo "[    1.000000] write to 0xffff888100000000 of 8 bytes by task 9 on cpu 0:"
		for function in $stack; do
			[[ $function != kdict_* ]] || function+="+0x1/0x2 [kdict]"
			[[ $function == *+* ]] || function+=+0x1/0x2
			echo "[    1.000000]  $function"
		done
	done
	echo "[    1.000000] Reported by Kernel Concurrency Sanitizer on:"
	echo "[    1.000000] Workqueue: kdict kdict_work [kdict]"
}

check_log() {
	cat >"$BATS_TEST_TMPDIR/log"
	"$BATS_TEST_DIRNAME/../../vm/check-log" "$BATS_TEST_TMPDIR/log"
}

race() {
	report "$@" | check_log
}

@test "a race in kdict's code fails, whatever makes the other access" {
	run -1 race data-race kdict_put kdict_get
	run -1 race data-race kdict_put
	run -1 race data-race "tick_handler" kdict_put
	run -1 race data-race "insert_work queue_work_on kdict_put" kdict_get
	run -1 race data-race kdict_get "insert_work queue_work_on kdict_put"
}

@test "so does one in a helper that works on kdict's memory" {
	run -1 race data-race "memcpy kdict_put" "_copy_to_user kdict_get"
	run -1 race data-race "rb_erase kdict_put" "rb_next kdict_get"
}

@test "so does one in kdict's code that a service or an interrupt has called" {
	run -1 race data-race "kdict_scan shrink_slab __alloc_pages_noprof kdict_put"
	run -1 race data-race "kdict_free rcu_core asm_sysvec_apic_timer_interrupt"
}

@test "so does freeing an object that a service is using" {
	run -1 race "assert: race" "kfree kdict_free" "insert_work queue_work_on kdict_put"
}

@test "a race within the rest of the kernel passes" {
	run -0 race data-race "__d_add lookup" "__d_add lookup"
	run -0 race data-race "tick_handler asm_sysvec_apic_timer_interrupt kdict_put" do_idle
	run -0 race data-race "insert_work queue_work_on kdict_put" "queue_work_on kdict_get"
	run -0 race data-race "pmd_install apply_to_page_range kdict_fault" "pmd_install"
}

@test "a race that passes hides no other fault" {
	run -1 check_log < <(report data-race __d_add && report data-race kdict_put)
	run -1 check_log < <(report data-race __d_add && echo "WARNING: at kdict_put")
	run -1 check_log < <(report data-race __d_add | head -n 3)
}

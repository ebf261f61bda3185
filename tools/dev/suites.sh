# SPDX-License-Identifier: MIT
# shellcheck shell=bash disable=SC2154
# For tools/dev/check: how each kind of suite is run. $CASE narrows one to a case.

run_options=()

# kunit KERNEL [FILTER]
kunit() {
	step "KUnit on $1" kunit/run -k "$1" -o "$results/kunit-$1" "${2-}"
	mkdir -p "$results/kunit-$1"
	touch "$results/kunit-$1/kunit.json"
}

# guest NAME KERNEL [VARIABLE=VALUE...] TEST...; $memory and $cpus may give its size,
# and $run_options more options for tools/vm/run.
guest() {
	local dir=$results/${1// /-}-$2 name="$1 on $2" kernel=$2 test
	local options=(--env "SEED=$SEED" --env "STRESS_SECONDS=$STRESS_SECONDS" "${run_options[@]}")
	shift 2

	# Both cost an emulator time, and pages that come zeroed would hide a stale byte.
	options+=(--append "mitigations=off init_on_alloc=0")
	[[ -z $CASE ]] || options+=(--env "TEST_CASE=$CASE")
	[[ -z ${SIGNAL_ROUNDS-} ]] || options+=(--env "SIGNAL_ROUNDS=$SIGNAL_ROUNDS")
	while [[ ${1-} == *=* ]]; do
		options+=(--env "$1")
		shift
	done
	# A test that never starts leaves its file empty, which is a failure.
	mkdir -p "$dir"
	for test; do
		touch "$dir/${test//\//-}.tap"
	done
	(($#)) || touch "$dir/none.tap"
	step "$name" tools/vm/run -k "$kernel" --memory "${memory:-4G}" --cpus "${cpus:-2}" \
		--share "$dir" "${options[@]}" --timeout $((2 * STRESS_SECONDS + 2400)) \
		tools/vm/guest/suite "$@"
}

# cmocka_guest KERNEL LIST
cmocka_guest() {
	local programs

	read -ra programs < <(make -s "list-$2")
	guest "ioctl tests" "$1" "${programs[@]}"
}

# small_guest KERNEL [PROGRAM...]
small_guest() {
	local memory=512M cpus=4 programs=("${@:2}")

	((${#programs[@]})) || read -ra programs < <(make -s list-host)
	guest "small host tests" "$1" "${programs[@]}"
}

# numa_guest KERNEL [PROGRAM...]
numa_guest() {
	local memory=512M run_options=(--nodes 2 --in-turns) programs=("${@:2}")

	((${#programs[@]})) || read -ra programs < <(make -s list-numa)
	guest "tests with two nodes" "$1" "${programs[@]}"
}

# icount_guest KERNEL [PROGRAM...]
icount_guest() {
	local memory=1G run_options=(--icount) programs=("${@:2}")

	((${#programs[@]})) || read -ra programs < <(make -s list-icount)
	guest "tests of cost" "$1" "${programs[@]}"
}

# in_turns COMMAND...: for guests that are not there to find races. Emulated CPUs
# that take turns never spin waiting for each other, which saves a third of the work.
in_turns() {
	local run_options=("${run_options[@]}" --in-turns)

	"$@"
}

# python_guest KERNEL RELEASE NAME TESTS
python_guest() {
	local run_options=("${run_options[@]}" --no-tests)

	guest "$3 tests with Python of $2" "$1" "PYTHON_RELEASE=$2" "PYTHON_TESTS=$4" \
		"PYTHON_FULL=${full-}" tools/tests/python/run
}

django_guest() {
	local run_options=(--icount)

	python_guest "$@" Django test_django
}

python_installs() {
	tools/tests/python/install "$1" | tee "$results/python-installs-$1.tap"
}

stress_guest() {
	guest "stress programs" "$1" tools/tests/stress/run
}

demo() {
	step "demo on $1" tools/vm/run -k "$1" --in-turns --no-load tools/vm/guest/demo
}

# host_tests FILE-OR-DIRECTORY
host_tests() {
	bats --tap --print-output-on-failure --filter "$CASE" "$1" | tee "$results/vm.tap"
}

ordering() {
	tools/tests/ordering/run ${CASE:+"$CASE"} | tee "$results/ordering.tap"
}

# released_guest RELEASE KERNEL NAME [VARIABLE=VALUE...] TEST...: has that release's test programs.
released_guest() {
	local tree=$top/build/compat/$1

	in_turns guest "$3 of $1" "$2" "PATH=$tree/build/bin:/opt/kdict/bin:/usr/bin:/usr/sbin" \
		"RELEASED_KDICT=$tree/command/kdict" "${@:4}"
}

# listed LIST PROGRAM
listed() {
	[[ " $(make -s "list-$1") " == *" $2 "* ]]
}

# one_suite NAME KERNEL: whichever kind of suite has that name.
one_suite() {
	local name=${1##*/} release files

	mapfile -t files < <(compgen -G "tools/tests/*/$name")
	if listed host "$name"; then
		small_guest "$2" "$name"
	elif listed numa "$name"; then
		numa_guest "$2" "$name"
	elif listed icount "$name"; then
		icount_guest "$2" "$name"
	elif listed cmocka "$name"; then
		guest "$name" "$2" "$name"
	elif [[ $name == stress-* ]]; then
		guest "$name" "$2" "STRESS_PROGRAM=${name#*-}" tools/tests/stress/run
	elif [[ ${files[0]-} == tools/tests/vm/*.bats ]]; then
		step "$name" host_tests "${files[0]}"
	elif [[ ${files[0]-} == tools/tests/compat/*.bats ]]; then
		for release in $(releases); do
			step "build $release" tools/tests/compat/prepare "$release"
			released_guest "$release" "$2" "$name" "${files[0]}"
		done
	elif [[ ${files[0]-} == *.bats ]]; then
		guest "$name" "$2" "${files[0]}"
	elif [[ $name == test_* && -e tools/tests/python/${name%.py}.py ]]; then
		step "build the Python package" "${make[@]}" -s python-bookworm
		case ${name%.py} in
		test_django) django_guest "$2" bookworm ;;
		*) python_guest "$2" bookworm package "${name%.py}" ;;
		esac
	elif [[ $name == ordering ]]; then
		step "memory ordering" ordering
	elif [[ $name == kdict[-_]* ]]; then
		kunit "${KERNEL:-uml}" "$name${CASE:+.$CASE}"
	else
		die "no suite is called '$name'; docs/testing.md says how suites are named"
	fi
}

# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# shellcheck disable=SC2154 # helpers.bash sets $out
# Checks on what a file leaves in the default table.

# holds KEY=VALUE...: the table has just these.
holds() {
	local row size=0

	exits 0 kdict list || return
	for row; do
		[[ $'\n'$out == *$'\n'"${row/=/$'\t'}"$'\n'* ]] || complain "lacks $row" || return
		((size += ${#row} + 1))
	done
	((${#out} == size)) || complain "has more than $*"
}

# loads PATTERN ARGUMENT...: replaces the table, with that summary.
loads() {
	reports "$1" kdict load --replace "${@:2}"
}

# loads_quietly ARGUMENT...: with a summary that names no option.
loads_quietly() {
	loads loaded "$@" || return
	[[ $err != *--* ]] || complain "$*: named an option"
}

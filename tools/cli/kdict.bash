# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Bash completion for kdict.  Commands and options come from its own --help.

# Prints the first word of each line of the help that starts with $1.
_kdict_from_help() {
	local line

	while IFS= read -r line; do
		line=${line#  }
		[[ $line != $1*'  '* ]] || echo "${line%% *}"
	done < <(kdict ${2:+"$2"} --help 2>/dev/null)
}

# Prints the choices that kdict lists when it is given a bad one.
_kdict_choices() {
	local message

	message=$(kdict "$@" '' 2>&1)
	[[ $message != *'is not one of '* ]] || echo "${message##*one of }" | tr -d ,
}

# Prints the candidates; or fails, for file names.
_kdict_words() {
	local command=$1 operands=$2 previous=$3 word=$4

	case $previous in
	-t | --table) kdict tables --names 2>/dev/null ;;
	--scheme | --hash) _kdict_choices create '' "$previous" ;;
	--format)
		if [[ $command == dump ]]; then
			echo jsonl csv resp
		else
			echo lines tsv csv jsonl json env columns
		fi
		;;
	--group) compgen -g ;;
	--max-bytes) [[ $command != alter ]] || echo none ;;
	*)
		if [[ $word == -* ]]; then
			_kdict_from_help -- "$command"
			return
		fi
		case $command:$operands in
		:0 | help:0) _kdict_from_help '[a-z]' ;;
		alter:0 | drop:0 | chmod:1) kdict tables --names 2>/dev/null ;;
		expire:1) echo never ;;
		load:* | save:* | restore:* | analyze:* | lock:*) return 1 ;;
		esac
		;;
	esac
	return 0
}

_kdict() {
	local word=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
	local command='' operands=0 words i

	# Bash splits --option=value in three.
	[[ $word != = ]] || word=''
	[[ $previous != = ]] || previous=${COMP_WORDS[COMP_CWORD - 2]}

	for ((i = 1; i < COMP_CWORD; i++)); do
		case ${COMP_WORDS[i]} in
		--)
			[[ $command != lock ]] || ((i + 1 < COMP_CWORD)) ||
				{ mapfile -t COMPREPLY < <(compgen -c -- "$word") && return; }
			;;
		-t | --table | --group | --max-bytes)
			[[ ${COMP_WORDS[++i]} != = ]] || ((++i))
			;;
		-*) ;;
		*) if [[ $command ]]; then ((++operands)); else command=${COMP_WORDS[i]}; fi ;;
		esac
	done

	COMPREPLY=()
	if words=$(_kdict_words "$command" "$operands" "$previous" "$word"); then
		mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
	else
		compopt -o default
	fi
}

complete -F _kdict kdict

# SPDX-License-Identifier: MIT
# shellcheck shell=bash disable=SC2154
# Takes packages from any suite of Debian's archive, without installing them.
# Each suite has an apt state in the cache, so the host's own stays as it is.

# The test kernels: the suite that has each, and its releases there.
# shellcheck disable=SC2034 # for the scripts that source this
declare -A STOCK_KERNELS=(
	[5.10]='bullseye 5\.10\.0-\d+-amd64'
	[6.1]='bookworm 6\.1\.0-\d+-amd64'
	[6.12]="$host_suite"' 6\.12\.\d+\+deb[\d.]+-amd64'
	[6.12-rt]="$host_suite"' 6\.12\.\d+\+deb[\d.]+-rt-amd64'
	[newest]='trixie-backports \d+\.\d+[\d.]*\+deb[\d.]+-amd64'
)

# is_fresh FILE: package lists, and the choices made from them, last for a day.
is_fresh() {
	[[ -e $1 && $(find "$1" -mmin -1440) ]]
}

# host_mirror LABEL: where the host's apt gets the archive with that label.
host_mirror() {
	# shellcheck disable=SC2016
	apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' "Label: $1" | sed -n 1p
}

# suite_sources SUITE: its lines for sources.list.
suite_sources() {
	local base=${1%-backports} main=${KDICT_MIRROR-} security=''
	# The lists of a suite that has ended are no longer signed anew.
	local options='[target=Packages check-valid-until=no'

	options+=' signed-by=/usr/share/keyrings/debian-archive-keyring.gpg]'
	if [[ -z $main ]]; then
		main=$(host_mirror Debian) security=$(host_mirror Debian-Security)
		[[ $main ]] || return 0
	fi
	[[ $main == '['* ]] || main="$options $main"
	echo "deb $main $base main"
	[[ $base == "$1" ]] || echo "deb $main $1 main"
	[[ -z $security ]] || echo "deb $options $security $base-security main"
}

# suite_apt SUITE[:ARCHITECTURE] ARGUMENT...: apt-get, for that suite.
suite_apt() {
	apt-get -q -c "$cache/apt/${1/:/-}/apt.conf" "${@:2}"
}

# update_suite SUITE[:ARCHITECTURE]: if it fails, the lists at hand stay.
update_suite() (
	local dir=$cache/apt/${1/:/-} architecture=amd64

	[[ $1 != *:* ]] || architecture=${1#*:}
	lock "$dir.lock"
	! is_fresh "$dir/updated" || exit 0
	mkdir -p "$dir"/{lists,archives}/partial
	suite_sources "${1%:*}" >"$dir/sources.list"
	cat >"$dir/apt.conf" <<-END
		#clear APT::Architectures;
		#clear APT::Default-Release;
		#clear APT::Update;
		#clear DPkg;
		APT::Architecture "$architecture";
		APT::Architectures { "$architecture"; };
		APT::Install-Recommends "false";
		APT::Sandbox::User "$(id -un)";
		Acquire::Languages "none";
		Acquire::Retries "3";
		Debug::NoLocking "true";
		Dir::Cache "$dir";
		Dir::Cache::pkgcache "pkgcache.bin";
		Dir::Etc::Preferences "/dev/null";
		Dir::Etc::PreferencesParts "/dev/null";
		Dir::Etc::SourceList "$dir/sources.list";
		Dir::Etc::SourceParts "/dev/null";
		Dir::State "$dir";
		Dir::State::Lists "$dir/lists";
		Dir::State::status "/dev/null";
	END
	say "Fetching the package lists of $1"
	if [[ -s $dir/sources.list ]] && suite_apt "$1" update --error-on=any >"$dir/log" 2>&1; then
		touch "$dir/updated"
	fi
)

# choose_release SUITE KIND WHAT: see tools/vm/choose-release.
choose_release() {
	update_suite "$1"
	find "$cache/apt/$1/lists" -maxdepth 1 -name '*_Packages*' \
		-exec /usr/lib/apt/apt-helper cat-file {} \; -exec echo \; |
		"$top/tools/vm/choose-release" "$2" "$3"
}

# Moves the contents of the packages here into ./root.
unpack_debs() {
	printf '%s\0' ./*.deb | xargs -0 -I{} dpkg -x {} root
	rm ./*.deb
}

# unpack SUITE PACKAGE...: into ./root.
unpack() {
	logged "$PWD/log" "Downloading ${*:2}" suite_apt "$1" download "${@:2}"
	unpack_debs
}

# unpack_with_dependencies SUITE PACKAGE...: into ./root.
unpack_with_dependencies() {
	mkdir -p partial
	logged "$PWD/log" "Downloading ${*:2} from $1" \
		suite_apt "$1" -o Dir::Cache::archives="$PWD" install -y --download-only "${@:2}"
	rmdir partial
	unpack_debs
}

# from_scratch COMMAND...: runs it in place of whatever an interrupted run left here.
from_scratch() {
	find . -mindepth 1 -delete
	"$@"
}

# obtain NAME SUITE KIND WHAT COMMAND...
#
# Prints the directory that COMMAND made from the packages that choose_release
# picks, which are added to its arguments. If there are none, or they cannot be
# downloaded, it prints the newest directory that an earlier run made.
obtain() {
	local name=$1 suite=$2 prefix=$1-on-${host_suite}_ choice made=() dir
	local memo=$cache/chosen/$1-on-$host_suite

	need_debian
	if [[ -s $memo && -e $cache/$(<"$memo")/.complete ]] &&
		{ [[ ${KDICT_KEEP_KERNELS-} ]] || is_fresh "$memo"; }; then
		echo "$cache/$(<"$memo")"
		return
	fi

	mapfile -t choice < <(choose_release "$suite" "$3" "$4")
	if ((${#choice[@]})); then
		# Not "$(...) ||", within which a step that failed would not stop the rest.
		mapfile -t made < <(cached "$prefix${choice[0]//[:~]/-}" \
			from_scratch "${@:5}" "${choice[@]:1}")
	fi
	dir=${made[0]-}
	if [[ -z $dir ]]; then
		# The lists may be what is out of date.
		rm -f "$cache/apt/$suite/updated"
		dir=$(compgen -G "$cache/$prefix*/.complete" | sort -V | tail -n 1) || true
		[[ $dir ]] || die "cannot get $name: Debian's $suite has no whole release of it" \
			"that can be downloaded now, and the cache has none. Check that apt reaches" \
			"a Debian mirror (see $cache/apt/$suite/log), or name one in KDICT_MIRROR;" \
			"if Debian is in the middle of an update, try again in a few hours."
		dir=${dir%/*}
		say "Debian has no whole release of $name now; using the cached ${dir##*_}"
	fi
	mkdir -p "${memo%/*}"
	echo "${dir##*/}" >"$memo.$BASHPID"
	mv "$memo.$BASHPID" "$memo"
	echo "$dir"
}

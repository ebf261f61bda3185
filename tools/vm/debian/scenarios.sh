# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# What tools/vm/debian/run does inside the guest, as root, one function a boot.

WORDS=/usr/share/dict/american-english-insane
STATE=/var/lib/kdict
PACKAGES=(kdict kdict-dkms libkdict1 libkdict-dev python3-kdict)

export HOME=/root DEBIAN_FRONTEND=noninteractive
export PATH=/usr/lib/ccache:/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin
# ccache does not read a header again that has the size and the time it had in the chroot.
export CCACHE_DIR=/var/cache/ccache CCACHE_SLOPPINESS=locale,file_stat_matches
CCACHE_SLOPPINESS+=,file_stat_matches_ctime,include_file_ctime,include_file_mtime

# check FUNCTION [ARGUMENT...]: one TAP result. Its first failing command fails it.
check() {
	local status start=$SECONDS

	count=$((count + 1))
	(
		set -exo pipefail
		"$@"
	) >/tmp/check.log 2>&1
	status=$?
	if ((status)); then
		failed=1
		echo "not ok $count - $*"
		tail -n 30 /tmp/check.log | sed 's/^/# /'
	else
		echo "ok $count - $*"
	fi
	((SECONDS - start < 30)) || echo "# that took $((SECONDS - start)) s"
}

main() {
	count=0 failed=0
	cd /root || exit
	cp -ru /share/ccache /var/cache
	echo "DPkg::Path \"$PATH\";" >/etc/apt/apt.conf.d/path
	{
		"$1"
		echo "1..$count"
	} >>/share/tap 2>&1
	echo "$failed" >/share/status
}

as() {
	setpriv --reuid "$1" --regid "$1" --init-groups "${@:2}"
}

fails() {
	! "$@"
}

# Every path but those that booting and package tools change by themselves.
list_files() {
	find /etc /usr /opt /boot /var/lib -xdev |
		grep -vE '^/var/lib/(apt|dkms/mok|dpkg/(status-old|triggers|lock)|systemd/(random-seed|timers))' |
		sort
}

add_users() {
	useradd -m alice
	useradd -m carol
	list_files >/root/files-before
}

# version_of DIR: of the packages there.
version_of() {
	dpkg-deb -f "$1"/kdict_*.deb Version
}

# packages_in DIR
packages_in() {
	local package

	for package in "${PACKAGES[@]}"; do
		echo "$1/$package"_*.deb
	done
}

clone() {
	git config --global safe.directory '*'
	git clone file:///share/kdict.git /root/kdict
}

# In the chroot of tools/vm/debian/prepare: the builds that the scenarios will repeat.
fill_ccache() {
	local kernel dir

	kernel=$(ls /lib/modules)
	for dir in /share/released /share; do
		dpkg-deb --fsys-tarfile "$dir"/kdict-dkms_*.deb | tar -C / -x ./usr/src
		dkms build -k "$kernel" "kdict/$(version_of "$dir")"
	done
	clone
	make -C /root/kdict -j"$(nproc)" KDIR="/lib/modules/$kernel/build"
	cp -r /var/cache/ccache /share
}

# packages_install_and_dkms_builds DIR
packages_install_and_dkms_builds() {
	packages_in "$1" | xargs apt-get install -y
}

# An event makes udev read the new rule, whose group does not exist yet.
packages_install_around_a_device_event() {
	packages_in /share | xargs dpkg --unpack
	udevadm trigger --settle /dev/null
	apt-get install -y --fix-broken
}

# with_broken_headers KERNEL COMMAND...: any build against them fails.
with_broken_headers() {
	local status=0

	mkdir -p "/lib/modules/$1/build/include"
	echo CONFIG_64BIT=y >"/lib/modules/$1/build/.config"
	"${@:2}" "$1" || status=$?
	rm -r "/lib/modules/$1"
	return "$status"
}

# A package of headers runs the hook, and kdict-dkms takes status 77 for a skip.
dkms_skips_an_old_kernel_and_tries_a_new_one() {
	local hook=/etc/kernel/header_postinst.d/dkms version status=0

	version=$(version_of /share)
	with_broken_headers 5.9.0-1-amd64 $hook
	with_broken_headers 5.9.0-1-amd64 dkms build "kdict/$version" -k || status=$?
	((status == 77))
	fails with_broken_headers 5.10.0-1-amd64 $hook
	grep 5.10.0-1-amd64 "/var/lib/dkms/kdict/$version/build/make.log"
}

the_version_is_shown() {
	local version

	version=$(version_of /share)
	[[ $(kdict --version) == "kdict $version"* ]]
	[[ $(modinfo -F version kdict kdict_schemes | uniq) == "$version" ]]
	[[ $(</sys/module/kdict/version) == "$version" ]]
	[[ $(pkg-config --modversion libkdict) == "$version" ]]
}

python_imports_the_package() {
	as alice python3 -I -c "if True:
		import kdict
		assert kdict.__file__.startswith('/usr/lib/python3/dist-packages/')
		assert kdict.__version__ == '$(version_of /share)'
		team = kdict.open('team')
		team['from'] = team['hello']"
	[[ $(kdict -t team get from) == world ]]
}

# Releases before 1.2.0 were both called 1.0.0, and only the second has this function.
a_program_depends_on_the_library_that_it_needs() {
	mkdir -p /tmp/package/debian
	cd /tmp/package || return
	touch debian/control
	printf '%s\n' '#include <kdict.h>' 'int main(void) { return kdict_alter(0, 0); }' >new.c
	cc -o new new.c -lkdict
	cc -o old /share/hello.c -lkdict
	[[ $(dpkg-shlibdeps -O new) == *'libkdict1 (>= 1.2.0)'* ]]
	[[ $(dpkg-shlibdeps -O old) == *'libkdict1 (>= 1.0.0)'* ]]
}

the_old_module_runs_on_under_new_packages() {
	local before

	before=$(stat -c %i /sys/module/kdict)
	packages_install_and_dkms_builds /share
	[[ $(dkms status kdict | cut -d, -f1) == "kdict/$(version_of /share)" ]]
	[[ $(stat -c %i /sys/module/kdict) == "$before" ]]
	ls /run/kdict/modules/{kdict,kdict_schemes}.ko*
	systemctl is-active kdict-persist
	word_list_is_there
}

the_program_built_before_still_runs() {
	[[ $(as alice /tmp/hello) == world ]]
}

make_install_from_a_clone() {
	clone
	make -C /root/kdict -j2 install
	rm -rf /root/kdict/build
	mv /root/kdict /root/elsewhere
}

dkms_is_removed() {
	dpkg --purge dkms
}

dkms_has_signed_the_modules() {
	[[ $(dkms status kdict) == *installed* ]]
	[[ $(modinfo -F signer kdict kdict_schemes | uniq -c) == *'2 DKMS module signing key' ]]
	[[ -s /var/lib/dkms/mok.pub ]]
}

modules_can_be_signed_by_hand() {
	local kernel module

	kernel=/lib/modules/$(uname -r)
	openssl req -new -x509 -nodes -subj /CN=mine -keyout /tmp/key -outform DER -out /tmp/der
	for module in "$kernel"/updates/kdict*.ko; do
		"$kernel/build/scripts/sign-file" sha256 /tmp/key /tmp/der "$module"
	done
	[[ $(modinfo -F signer kdict kdict_schemes | uniq -c) == *'2 mine' ]]
}

modprobe_loads_it() {
	modprobe kdict
	device_belongs_to_the_group
}

device_belongs_to_the_group() {
	udevadm settle
	[[ $(stat -c %U:%G:%a /dev/kdict) == root:kdict:660 ]]
}

only_members_put_and_get() {
	usermod -aG kdict alice
	as alice kdict put mine 1
	[[ $(as alice kdict get mine) == 1 ]]
	as alice kdict create team --mode 0640 --group kdict
	as alice kdict -t team put hello world
	fails as carol kdict put mine 1
}

word_list_loads() {
	kdict create words
	kdict -t words load "$WORDS" --format lines
	word_list_is_there
}

word_list_is_there() {
	[[ $(kdict -t words count) == $(wc -l <"$WORDS") ]]
	[[ $(kdict -t words get kernel):kernel == $(grep -nx kernel "$WORDS") ]]
}

schemes_load_on_demand() {
	[[ ! -d /sys/module/kdict_schemes ]]
	as alice kdict create nest --scheme cuckoo
	as alice kdict -t nest put egg 1
	[[ -d /sys/module/kdict_schemes ]]
}

c_program_builds_with_pkg_config() {
	local flags

	read -ra flags < <(pkg-config --cflags --libs libkdict)
	cc -Wall -Werror -o /tmp/hello /share/hello.c "${flags[@]}"
	[[ $(ldd /tmp/hello) == *libkdict.so.1* ]]
	[[ $(as alice /tmp/hello) == world ]]
}

# PREFIX
manuals_and_completion_are_there() {
	ls "$1"/share/man/{man1/kdict.1,man3/libkdict.3,man4/kdict.4,man8/kdict-upgrade.8}*
	ls "$1/share/bash-completion/completions/kdict"
}

# Also leaves the file of a dropped table, which must not bring it back.
saving_is_opt_in() {
	[[ $(systemctl is-enabled kdict-persist) == disabled ]]
	[[ ! -e $STATE ]]
	systemctl enable --now kdict-persist
	kdict create dropped
	kdict -t dropped save "$STATE/dropped.kdict"
	kdict drop dropped
}

tables_are_back() {
	word_list_is_there
	[[ $(as alice kdict get mine) == 1 ]]
	[[ $(as alice kdict -t nest get egg) == 1 ]]
	[[ $(as alice kdict -t team get hello) == world ]]
	fails kdict -t dropped count
}

owners_and_modes_are_back() {
	usermod -aG kdict carol
	as alice kdict -t team put owner writes
	[[ $(as carol kdict -t team get owner) == writes ]]
	fails as carol kdict -t team put group writes
	fails as carol kdict -t nest get egg
}

only_root_reads_the_files() {
	[[ $(stat -c %U:%a "$STATE") == root:700 ]]
	[[ $(stat -c %U:%a "$STATE"/* | sort -u) == root:600 ]]
}

damaged_file_is_kept_and_stops_nothing() {
	kdict drop words
	systemctl stop kdict-persist
	kdict drop --all
	echo damaged >"$STATE/bad.kdict"
	systemctl start kdict-persist
	[[ $(kdict -t team get hello) == world ]]
	systemctl restart kdict-persist
	[[ $(cat "$STATE"/bad.kdict.failed-*) == damaged ]]
}

# As a container's runtime sets it up: its own network, and the group by number.
a_container_has_tables_of_its_own() {
	local user=(setpriv --reuid 4242 --regid 4242 --groups "$(getent group kdict | cut -d: -f3)")

	[[ $(unshare --net "${user[@]}" sh -c 'kdict create box && kdict tables --names') == box ]]
	[[ $("${user[@]}" kdict -t team get hello) == world ]]
	fails kdict -t box count
}

upgrading_the_command_leaves_the_unit_running() {
	apt-get install -y --reinstall /share/{kdict,libkdict1}_*.deb
	systemctl is-active kdict-persist
	systemctl is-enabled kdict-persist
}

# DKMS deletes the modules and builds them again.
upgrading_the_modules_keeps_the_old_ones() {
	apt-get install -y --reinstall /share/kdict-dkms_*.deb
	ls /run/kdict/modules/{kdict,kdict_schemes}.ko*
}

a_full_disk_stops_the_upgrade() {
	local status=0

	head -c 2M /dev/zero | kdict put large
	mount -t tmpfs -o size=1m,mode=700 tmpfs "$STATE"
	kdict-upgrade 2>/tmp/said || status=$?
	umount "$STATE"
	((status == 1))
	grep 'No space left' /tmp/said
	[[ $(kdict get large | wc -c) == 2097152 ]]
	[[ $(as alice kdict -t nest get egg) == 1 ]]
}

# PREFIX
a_failed_upgrade_goes_back() {
	local status=0

	"$1/libexec/kdict/keep-modules"
	mkdir -p /run/modprobe.d
	echo 'install kdict /bin/false' >/run/modprobe.d/kdict.conf
	kdict-upgrade || status=$?
	rm /run/modprobe.d/kdict.conf
	((status == 1))
	device_belongs_to_the_group
	[[ $(as alice kdict -t nest get egg) == 1 ]]
}

tables_outlast_an_upgrade() {
	local before

	as alice kdict put latest 2
	before=$(stat -c %i /sys/module/kdict)
	kdict-upgrade
	[[ $(stat -c %i /sys/module/kdict) != "$before" && ! -e $STATE/upgrade ]]
	device_belongs_to_the_group
	systemctl is-active kdict-persist
	[[ $(as alice kdict get latest) == 2 ]]
	[[ $(as alice kdict -t nest get egg) == 1 ]]
}

# Prints the paths that the system has gained, other than saved tables.
leftovers() {
	list_files | comm -13 /root/files-before - | sed "\|^$STATE|d"
}

purging_leaves_only_the_saved_data() {
	kdict create late
	apt-get purge -y "${PACKAGES[@]}"
	[[ -s $STATE/team.kdict && -s $STATE/late.kdict ]]
	[[ -z $(leftovers) ]]
	fails getent group kdict
}

uninstall_leaves_no_file_but_the_saved_data() {
	systemctl disable --now kdict-persist
	make -C /root/elsewhere uninstall
	[[ -s $STATE/team.kdict ]]
	ls /run/kdict/modules/{kdict,kdict_schemes}.ko*
	[[ -z $(leftovers | while read -r path; do [[ -d $path ]] || echo "$path"; done) ]]
}

# PREFIX
first_use() {
	check modprobe_loads_it
	check only_members_put_and_get
	check word_list_loads
	check schemes_load_on_demand
	check c_program_builds_with_pkg_config
	check manuals_and_completion_are_there "$1"
	check saving_is_opt_in
}

# PREFIX
second_use() {
	check device_belongs_to_the_group
	check tables_are_back
	check owners_and_modes_are_back
	check only_root_reads_the_files
	check damaged_file_is_kept_and_stops_nothing
	check a_container_has_tables_of_its_own
	check a_full_disk_stops_the_upgrade
	check a_failed_upgrade_goes_back "$1"
	check tables_outlast_an_upgrade
}

packages_install() {
	check add_users
	check packages_install_around_a_device_event
	check dkms_has_signed_the_modules
	first_use /usr
	check the_version_is_shown
	check python_imports_the_package
	check a_program_depends_on_the_library_that_it_needs
	check dkms_skips_an_old_kernel_and_tries_a_new_one
}

packages_after_reboot() {
	second_use /usr
	check upgrading_the_command_leaves_the_unit_running
	check upgrading_the_modules_keeps_the_old_ones
	check purging_leaves_only_the_saved_data
}

upgrade_install() {
	check add_users
	check packages_install_and_dkms_builds /share/released
	first_use /usr
	check the_old_module_runs_on_under_new_packages
	check the_program_built_before_still_runs
	check tables_outlast_an_upgrade
	check the_version_is_shown
	check python_imports_the_package
}

upgrade_after_reboot() {
	check device_belongs_to_the_group
	check tables_are_back
	check owners_and_modes_are_back
	check the_version_is_shown
	check purging_leaves_only_the_saved_data
}

clone_install() {
	check add_users
	check make_install_from_a_clone
	check dkms_has_signed_the_modules
	first_use /usr/local
	check the_version_is_shown
}

clone_after_reboot() {
	second_use /usr/local
	check uninstall_leaves_no_file_but_the_saved_data
}

nodkms_install() {
	check dkms_is_removed
	check add_users
	check make_install_from_a_clone
	check modules_can_be_signed_by_hand
	first_use /usr/local
}

nodkms_after_reboot() {
	clone_after_reboot
}

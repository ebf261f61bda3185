kdict-upgrade(8)

; SPDX-License-Identifier: MIT

# NAME

kdict-upgrade - replace the running kdict module, and keep the tables

# SYNOPSIS

*kdict-upgrade*

# DESCRIPTION

Run it as root, after installing a new kdict and stopping the programs that use
it. It saves every named table, checks every file, drops the tables, replaces
the running modules with the installed ones, and restores the tables. Meanwhile,
other programs are told that the module is not loaded.

It drops nothing if kdict is in use, if the kernel rejects the new module, or if
a table cannot be saved. If the old module cannot be unloaded or the new one
loaded, it puts the tables back. If it is killed, run it again. If a table then
exists beside its saved file, it keeps both, and says how to choose one.

# EXIT STATUS

*0*
	The installed module is running with every table, or none was loaded.

*1*
	Not upgraded. Every table is still there.

*2*
	Not started: a bad argument, not root, or another run is at work.

*3*
	Some tables are only in their files. Mend the cause that it names, and run
	it again.

# FILES

_/var/lib/kdict/upgrade/NAME.kdict_
	A table, until it is restored. Only root can read it.

_/run/kdict/modules/_
	The old modules, copied when the new ones were installed.

# SEE ALSO

*kdict*(1), and /usr/share/doc/kdict/install.md

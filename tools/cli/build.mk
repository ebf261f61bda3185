# SPDX-License-Identifier: MIT
PROGRAMS += kdict
kdict_SRCS := $(wildcard tools/cli/*.c tools/cli/data/*.c)
kdict_CFLAGS := -Itools/cli
kdict_LIBS := $(LIBKDICT) -lcsv -ljansson -lz -lm
MAN_PAGES += tools/cli/kdict.1.scd
BASH_COMPLETIONS += tools/cli/kdict.bash

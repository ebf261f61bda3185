# SPDX-License-Identifier: MIT
PROGRAMS += kdict
kdict_SRCS := $(wildcard tools/cli/*.c tools/cli/data/*.c)
kdict_CFLAGS := -Itools/cli
CODEC_LIBS := -lz -llzma -lzstd -lbz2
kdict_LIBS := $(LIBKDICT) -ljansson $(CODEC_LIBS) -lm
MAN_PAGES += tools/cli/kdict.1.scd
BASH_COMPLETIONS += tools/cli/kdict.bash

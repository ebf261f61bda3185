# SPDX-License-Identifier: MIT
libkdict_SRCS := $(wildcard tools/lib/*.c)
libkdict_MAP := tools/lib/libkdict.map
libkdict_PC := tools/lib/libkdict.pc.in
HEADERS += tools/lib/kdict.h
MAN_PAGES += tools/lib/libkdict.3.scd tools/lib/kdict.4.scd

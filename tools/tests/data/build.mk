# SPDX-License-Identifier: MIT
TEST_PROGRAMS += check-words random-entries
check-words_SRCS := tools/tests/data/check-words.c
check-words_LIBS := $(LIBKDICT)
random-entries_SRCS := tools/tests/data/random-entries.c
random-entries_LIBS := $(LIBKDICT)

# The command's parsers, under the sanitizers.  These need no module.
# libcsv and Jansson give the fuzzer a second opinion.
CMOCKA_PROGRAMS += test-parsers
test-parsers_SRCS := $(wildcard tools/tests/data/parsers/*.c) \
	$(patsubst %,tools/cli/%.c,output report utf8) \
	$(patsubst %,tools/cli/data/%.c,base64 codec column delimited document doubt emit env \
		format grid guess header input json layout likeness members outline reader sample \
		savefile text)
test-parsers_CFLAGS := -Itools/cli -fsanitize=address,undefined -fno-sanitize-recover=all
test-parsers_LIBS := -lcsv -ljansson $(CODEC_LIBS)

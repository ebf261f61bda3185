# SPDX-License-Identifier: MIT
TEST_PROGRAMS += check-words random-entries
check-words_SRCS := tools/tests/data/check-words.c
check-words_LIBS := $(LIBKDICT)
random-entries_SRCS := tools/tests/data/random-entries.c
random-entries_LIBS := $(LIBKDICT)

# The command's parsers, under the sanitizers.  These need no module.
CMOCKA_PROGRAMS += test-parsers
test-parsers_SRCS := $(addprefix tools/tests/data/,parsers.c readers.c fuzz.c) tools/cli/utf8.c \
	$(patsubst %,tools/cli/data/%.c,base64 column delimited emit grid jsonl layout reader \
		savefile text)
test-parsers_CFLAGS := -Itools/cli -fsanitize=address,undefined -fno-sanitize-recover=all
test-parsers_LIBS := -lcsv -ljansson -lz

# SPDX-License-Identifier: MIT
CMOCKA_PROGRAMS += test-library
test-library_SRCS := tools/tests/cli/library.c
test-library_LIBS := $(LIBKDICT)

CMOCKA_PROGRAMS += test-garbage
test-garbage_SRCS := tools/tests/cli/garbage.c
test-garbage_CFLAGS := -Itools/tests/ioctl/support -fno-strict-aliasing \
	-fsanitize=address,undefined -fno-sanitize-recover=all
test-garbage_LIBS := $(BUILD)/lib/libtestsupport.a

# The library has arithmetic of its own for machines with no 128-bit product.
COMPAT_PROGRAMS += frozen32
frozen32_SRCS := tools/tests/cli/frozen32.c $(wildcard tools/lib/*.c)

TEST_PROGRAMS += kdict-on-old-module
kdict-on-old-module_SRCS := tools/tests/cli/old-module.c
kdict-on-old-module_LIBS := -Wl,--wrap=kdict_create,--wrap=kdict_info $(kdict_LIBS)
$(BUILD)/bin/kdict-on-old-module: $(kdict_SRCS:%.c=$(BUILD)/obj/kdict/%.o)

# SPDX-License-Identifier: MIT
# The rules for user space. Each build.mk under tools/ adds to these lists:
#
#   PROGRAMS          built by default, and installed
#   CMOCKA_PROGRAMS   run in the guests by "make test"
#   IOCTL_PROGRAMS    those of them that "make stress" runs too
#   HOST_PROGRAMS     those that watch the whole guest, and get a small one with many CPUs
#   NUMA_PROGRAMS     those that get a small guest with two nodes
#   ICOUNT_PROGRAMS   those that get a guest whose clock counts instructions
#   TEST_PROGRAMS     other programs that the tests use
#   COMPAT_PROGRAMS   the same, but 32-bit and static
#   BENCH_PROGRAMS    built by "make bench"
#   GUEST_FILES       anything else that a guest needs built
#   HEADERS, MAN_PAGES, BASH_COMPLETIONS   installed
#
# and describes a program NAME by NAME_SRCS, NAME_CFLAGS and NAME_LIBS.

ifeq ($(origin CC),default)
CC := $(CROSS_COMPILE)gcc
endif
ifeq ($(origin AR),default)
AR := $(CROSS_COMPILE)ar
endif
CFLAGS ?= -O2 -g

KDICT_CFLAGS := -std=gnu11 -pthread -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 \
	-DKDICT_VERSION='"$(VERSION)"' -Iinclude/uapi -Itools/lib \
	-Wall -Wextra -Wno-unused-parameter -Wshadow -Wundef -Wvla \
	-Wstrict-prototypes -Wmissing-prototypes $(if $(WERROR),-Werror)

# Debian's link from <asm/> to here is in gcc-multilib, which cannot be
# installed beside a cross compiler.
COMPAT_CFLAGS := -m32 -idirafter /usr/include/x86_64-linux-gnu

LIBKDICT := $(BUILD)/lib/libkdict.a
LIBKDICT_SO := $(BUILD)/lib/libkdict.so

ifeq ($(V),1)
quiet =
else
quiet = @printf '  %-7s %s\n' $(1) $@;
endif

OWN_GUEST_PROGRAMS = $(HOST_PROGRAMS) $(NUMA_PROGRAMS) $(ICOUNT_PROGRAMS)

include $(sort $(wildcard tools/*/build.mk tools/*/*/build.mk tools/*/*/*/build.mk))

$(foreach p,$(CMOCKA_PROGRAMS),$(eval $(p)_SRCS += tools/tests/filter.c))

objects = $(patsubst %.c,$(BUILD)/obj/$(1)/%.o,$($(1)_SRCS))
binaries = $(addprefix $(BUILD)/bin/,$(1))
manual = $(addprefix $(BUILD)/man/,$(notdir $(basename $(1))))

# $(1): name, $(2): compiler flags
define compile
$(BUILD)/obj/$(1)/%.o: %.c dkms.conf
	@mkdir -p $$(@D)
	$$(call quiet,CC)$$(CC) $$(KDICT_CFLAGS) $(2) $$($(1)_CFLAGS) \
		$$(CPPFLAGS) $$(CFLAGS) -MMD -MP -c -o $$@ $$<

-include $(patsubst %.o,%.d,$(call objects,$(1)))
endef

# $(1): name, $(2): compiler flags, $(3): linker flags
define program
$(call compile,$(1),$(2))

$(BUILD)/bin/$(1): $(call objects,$(1)) $(filter $(BUILD)/%,$($(1)_LIBS))
	@mkdir -p $$(@D)
	$$(call quiet,LD)$$(CC) -pthread $(2) $$($(1)_CFLAGS) $$(CFLAGS) $$(LDFLAGS) \
		-o $$@ $$(filter %.o,$$^) $$($(1)_LIBS) $(3)
endef

define man_page
$(call manual,$(1)): $(1)
	@mkdir -p $$(@D)
	$$(call quiet,SCDOC)scdoc <$$< >$$@
endef

$(foreach p,$(PROGRAMS) $(TEST_PROGRAMS) $(BENCH_PROGRAMS),$(eval $(call program,$(p))))
$(foreach p,$(CMOCKA_PROGRAMS),$(eval $(call program,$(p),,-lcmocka)))
$(foreach p,$(COMPAT_PROGRAMS),$(eval $(call program,$(p),$(COMPAT_CFLAGS),-static)))
$(foreach page,$(MAN_PAGES),$(eval $(call man_page,$(page))))
$(eval $(call compile,libkdict,-fPIC))

$(LIBKDICT): $(call objects,libkdict)
	@mkdir -p $(@D) && rm -f $@
	$(call quiet,AR)$(AR) rcs $@ $^

$(LIBKDICT_SO): $(call objects,libkdict) $(libkdict_MAP)
	@mkdir -p $(@D)
	$(call quiet,LD)$(CC) -shared -pthread $(CFLAGS) $(LDFLAGS) -Wl,--no-undefined \
		-Wl,-soname,$(@F).$(SOVERSION) -Wl,--version-script,$(libkdict_MAP) \
		-o $@.$(VERSION) $(filter %.o,$^)
	@ln -sf $(@F).$(VERSION) $@.$(SOVERSION) && ln -sf $(@F).$(SOVERSION) $@

.PHONY: tools test-programs bench-programs servers
.PHONY: list-cmocka list-ioctl list-host list-numa list-icount

tools: ## only the library, the command and their manuals
tools: $(if $(libkdict_SRCS),$(LIBKDICT) $(LIBKDICT_SO))
tools: $(call binaries,$(PROGRAMS)) $(call manual,$(MAN_PAGES))

test-programs: $(call binaries,$(CMOCKA_PROGRAMS) $(TEST_PROGRAMS) $(COMPAT_PROGRAMS))
test-programs: $(GUEST_FILES)

bench-programs: $(call binaries,$(BENCH_PROGRAMS))

# Only guests have these on their PATH.
servers:
	@dir=$$(tools/vm/redis) && mkdir -p $(BUILD)/servers && cp -a "$$dir"/bin/. $(BUILD)/servers

list-cmocka:
	@echo $(filter-out $(OWN_GUEST_PROGRAMS),$(CMOCKA_PROGRAMS))

list-host:
	@echo $(HOST_PROGRAMS)

list-numa:
	@echo $(NUMA_PROGRAMS)

list-icount:
	@echo $(ICOUNT_PROGRAMS)

list-ioctl:
	@echo $(IOCTL_PROGRAMS)

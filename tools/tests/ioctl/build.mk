# SPDX-License-Identifier: MIT
# Each file here is a program, test-NAME, whose further sources are in NAME/.
# The stress tests share support/.

TEST_SUPPORT := $(BUILD)/lib/libtestsupport.a
TEST_SUPPORT_CFLAGS := -Itools/tests/ioctl/support -fno-strict-aliasing
test_support_objects := $(patsubst %.c,$(BUILD)/obj/test-support/%.o,\
	$(wildcard tools/tests/ioctl/support/*.c))

$(BUILD)/obj/test-support/%.o: %.c
	@mkdir -p $(@D)
	$(call quiet,CC)$(CC) $(KDICT_CFLAGS) $(TEST_SUPPORT_CFLAGS) \
		$(CPPFLAGS) $(CFLAGS) -MMD -MP -c -o $@ $<

$(TEST_SUPPORT): $(test_support_objects)
	@mkdir -p $(@D) && rm -f $@
	$(call quiet,AR)$(AR) rcs $@ $^

-include $(test_support_objects:.o=.d)

HOST_PROGRAMS += test-contention test-footprint test-cgroups test-neighbour
NUMA_PROGRAMS += test-nodes
ICOUNT_PROGRAMS += test-cost

# test-neighbour reads this into the guest's page cache.
GUEST_FILES += $(BUILD)/tests/zeroes

$(BUILD)/tests/zeroes:
	@mkdir -p $(@D) && truncate -s 40M $@

define ioctl_test
CMOCKA_PROGRAMS += test-$(1)
IOCTL_PROGRAMS += $(filter-out $(OWN_GUEST_PROGRAMS),test-$(1))
test-$(1)_SRCS := tools/tests/ioctl/$(1).c $(wildcard tools/tests/ioctl/$(1)/*.c)
test-$(1)_CFLAGS := $(TEST_SUPPORT_CFLAGS)
test-$(1)_LIBS := $(TEST_SUPPORT) $(LIBKDICT) -lm
endef

$(foreach name,$(filter-out client32,$(basename $(notdir $(wildcard tools/tests/ioctl/*.c)))),\
	$(eval $(call ioctl_test,$(name))))

COMPAT_PROGRAMS += client32
client32_SRCS := tools/tests/ioctl/client32.c

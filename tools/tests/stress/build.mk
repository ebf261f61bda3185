# SPDX-License-Identifier: MIT
# The programs that ./run shares its time among.

# $(1): name, $(2): other sources
define stress_test
TEST_PROGRAMS += stress-$(1)
stress-$(1)_SRCS := $(patsubst %,tools/tests/stress/%.c,$(1) stress $(2)) tools/tests/filter.c
stress-$(1)_CFLAGS := $(TEST_SUPPORT_CFLAGS)
stress-$(1)_LIBS := $(TEST_SUPPORT) $(LIBKDICT) -lcmocka
endef

$(eval $(call stress_test,model,reference))
$(eval $(call stress_test,concurrency,history))
$(eval $(call stress_test,checker,history))
$(eval $(call stress_test,readers))
$(eval $(call stress_test,faults))
$(eval $(call stress_test,fuzz,fuzz-calls))
$(eval $(call stress_test,lifecycle))
$(eval $(call stress_test,greed))
$(eval $(call stress_test,churn))

# SPDX-License-Identifier: GPL-2.0-only

# Out of tree there is no Kconfig: choose here, or on make's command line, and
# tell the C code as autoconf.h would.
ifdef KBUILD_EXTMOD
export CONFIG_KDICT ?= m
export CONFIG_KDICT_SCHEMES ?= m

subdir-ccflags-y += $(foreach option,KDICT KDICT_SCHEMES KDICT_KUNIT_TEST, \
	$(if $(filter m,$(CONFIG_$(option))),-DCONFIG_$(option)_MODULE=1))

# No effect unless the kernel has CONFIG_GCOV_KERNEL or CONFIG_KCOV.
export GCOV_PROFILE := y
export KCOV_INSTRUMENT := y
endif

subdir-ccflags-y += -I$(src)/include -I$(src)/include/uapi -I$(src)/module

# An installed copy of the sources has only some of these directories.
kdict-dir = $(if $(wildcard $(src)/$(1)/Kbuild),$(1)/)

obj-$(CONFIG_KDICT) += $(call kdict-dir,module)
obj-$(CONFIG_KDICT_SCHEMES) += $(call kdict-dir,module/schemes)
obj-$(CONFIG_KDICT_KUNIT_TEST) += $(call kdict-dir,kunit)
obj-$(CONFIG_KDICT_BENCH) += $(call kdict-dir,tools/bench/engine)

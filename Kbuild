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

subdir-ccflags-y += -I$(src)/include -I$(src)/include/uapi -I$(src)/module -I$(obj)

kdict-version := $(shell sed -n 's/^PACKAGE_VERSION=//p' $(src)/dkms.conf)
subdir-ccflags-y += -DKDICT_VERSION='$(kdict-version)'

# An installed copy of the sources has only some of these directories.
kdict-dir = $(if $(wildcard $(src)/$(1)/Kbuild),$(1)/)

obj-$(CONFIG_KDICT) += $(call kdict-dir,module)
obj-$(CONFIG_KDICT_SCHEMES) += $(call kdict-dir,module/schemes)
obj-$(CONFIG_KDICT_KUNIT_TEST) += $(call kdict-dir,kunit)
obj-$(CONFIG_KDICT_BENCH) += $(call kdict-dir,tools/bench/engine)

# Distributions backport freely, so a version number does not say what a kernel
# has. probed.h defines KDICT_HAVE_NAME if module/probes/name.c compiles.
kdict-probes := $(sort $(wildcard $(src)/module/probes/*.c))
kdict-probe-flags = $(NOSTDINC_FLAGS) $(LINUXINCLUDE) $(KBUILD_CPPFLAGS) $(KBUILD_CFLAGS) \
	-include $(srctree)/include/linux/compiler_types.h -DKBUILD_MODNAME='"probe"' \
	-w -fsyntax-only

quiet_cmd_kdict_probe = PROBE   $@
      cmd_kdict_probe = for probe in $(kdict-probes); do \
	if $(CC) $(kdict-probe-flags) $$probe 2>/dev/null; then \
		basename $$probe .c | tr a-z A-Z | sed 's/.*/$(pound)define KDICT_HAVE_& 1/'; \
	fi; done >$@

$(obj)/probed.h: $(kdict-probes) $(objtree)/include/generated/autoconf.h FORCE
	$(call if_changed,kdict_probe)

targets += probed.h
$(addprefix $(obj)/,module module/schemes kunit tools/bench/engine): $(obj)/probed.h

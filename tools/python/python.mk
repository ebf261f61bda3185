# SPDX-License-Identifier: MIT
# The Python package. setup.py builds it, and the guests get it from the wheel.

PYTHON ?= /usr/bin/python3

WHEELS := $(BUILD)/kdict-*.whl
WHEEL_STAMP := $(BUILD)/setup/stamp
GUEST_PYTHONS := python-bookworm python-trixie

# These objects are only for the compiler's warnings.
extension_SRCS := $(wildcard tools/python/src/*.c)
extension_CFLAGS = -DPy_LIMITED_API=0x030b0000 -Wno-missing-field-initializers \
	-isystem $(shell $(PYTHON) -c 'import sysconfig; print(sysconfig.get_path("include"))')
$(eval $(call compile,extension))

.PHONY: extension-objects wheel-file $(GUEST_PYTHONS)

extension-objects: $(call objects,extension)

wheel-file: $(WHEEL_STAMP)

$(WHEEL_STAMP): pyproject.toml setup.py dkms.conf include/uapi/linux/kdict.h \
		$(wildcard tools/lib/*.[ch] tools/python/src/* tools/python/kdict/*.*)
	@rm -rf $(@D) $(WHEELS)
	$(PYTHON) -m pip wheel --quiet --no-index --no-deps --no-build-isolation -w $(BUILD) .
	@mkdir -p $(@D) && touch $@

# build/python/RELEASE/usr/bin/python: that Debian release's, with the package installed.
$(GUEST_PYTHONS): python-%: $(WHEEL_STAMP)
	@tools/vm/stage-python $* $(BUILD)/python/$* $(WHEELS)

# SPDX-License-Identifier: MIT
# "make help" lists the targets and variables.

VERSION := $(shell sed -n 's/^PACKAGE_VERSION="\(.*\)"/\1/p' dkms.conf)
SOVERSION := 1

BUILD := build
KDIR ?= /lib/modules/$(shell uname -r)/build
STOCK_KERNELS := 5.10 6.1 6.12 6.12-rt newest

MAKEFLAGS += --no-builtin-rules --no-print-directory
.DELETE_ON_ERROR:

.PHONY: all modules demo shell check test test-all kunit compat stress kcsan lint bench \
	test-python wheel deb test-install arm64 compile_commands.json clean help

all: tools modules ## kdict.ko, the library and the command, against KDIR

include tools/dev/programs.mk
include tools/dev/install.mk
include tools/python/python.mk

MODULE_DIR = $(BUILD)/modules/$(or $(KERNEL),host)

modules: ## only the kernel modules
	+@tools/dev/build-modules $(MODULE_DIR) $(or $(KERNEL),$(abspath $(KDIR)))

demo: ## load a word list in a throwaway kernel, and use it
	@tools/dev/need build guest demo
	@tools/vm/run -k $(or $(KERNEL),6.12) --no-load --no-tests tools/vm/guest/demo

# Taken unexpanded, so that the guest's shell gets every $ in it.
unexport CMD
shell: export KDICT_COMMAND := $(value CMD)
shell: ## a prompt in a throwaway kernel, module loaded; CMD='...' runs that instead
	@tools/dev/need build guest
	@tools/vm/run -k $(or $(KERNEL),6.12) $(if $(value CMD),-c "$$KDICT_COMMAND")

check: ## KUnit and the quick ioctl tests; SUITE=NAME, and CASE=NAME, run only that
	@tools/dev/check quick

test: ## KUnit, then the ioctl, command and Python tests in stock kernels (KERNELS)
	@tools/dev/check test

test-all: ## lint, the demo, test and compat on every stock kernel, and stress
	@KERNELS='$(STOCK_KERNELS)' tools/dev/check lint stress test compat commands demo

test-python: ## only the Python tests, at full size with both Debian releases' libraries
	@tools/dev/check python

kunit: ## only KUnit, under User-Mode Linux; FILTER='suite.case' picks
	@tools/dev/need build kernel
	@kunit/run '$(FILTER)'

compat: ## the releases' tests, programs and saved files against today's code
	@tools/dev/check compat commands

stress: ## the tests on a kernel with sanitizers, then coverage (STRESS_SECONDS, SEED)
	@tools/dev/check stress

kcsan: ## the stress tests under the data-race detector
	@tools/dev/check kcsan

lint: ## checkpatch, ShellCheck, flake8, mypy, sparse, and warnings as errors
	@tools/dev/check lint

bench: ## measure kdict beside its peers; BENCH_ARGS go to tools/bench/run
	@tools/dev/need build guest kernel python bench
	@$(MAKE) tools bench-programs
	tools/bench/run $(BENCH_ARGS)

wheel: ## the Python package, in build/; PYTHON names the interpreter that builds it
	@tools/dev/need python
	@$(MAKE) wheel-file
	@ls $(WHEELS)

deb: ## the Debian packages, in build/deb, checked by lintian
	@tools/dev/need build python deb
	@tools/dev/build-deb

test-install: ## install and upgrade the packages, and install a clone, in Debian guests
	@tools/dev/check install

arm64: ## cross-build the modules and tools, and run KUnit, for arm64
	@tools/dev/check arm64

compile_commands.json: ## for clangd and editors: the modules, against KERNEL, and user space
	@tools/dev/need build guest kernel python bench
	@$(MAKE) -s modules KERNEL=$(or $(KERNEL),6.12)
	@tools/dev/compile-commands $(or $(KERNEL),6.12) >$@

clean: ## remove build/; cached kernels stay
	rm -rf $(BUILD) compile_commands.json

help: ## this list
	@sed -n 's/^\([a-z0-9_.-]*\):.*## /\1\t/p' $(MAKEFILE_LIST) | expand -t 23
	@printf '%-23s%s\n' '' '' \
		KDIR "kernel headers to build against (the running kernel's)" \
		KERNEL 'a throwaway kernel in place of KDIR: a stock one, debug or kcsan' \
		KERNELS 'which stock kernels to test (6.12): $(STOCK_KERNELS)' \
		JOBS 'how many guests run at a time (one for each CPU)' \
		'prefix, DESTDIR' 'where to install ($(prefix))' \
		CROSS_COMPILE "a cross compiler's prefix; the modules need ARCH too" \
		KDICT_CACHE 'where kernels are kept (~/.cache/kdict)' \
		KDICT_MIRROR "the Debian mirror that they come from (apt's)" \
		V=1 'show every command'

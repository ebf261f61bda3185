# SPDX-License-Identifier: MIT

BENCH_PROGRAMS += kdict-bench
kdict-bench_SRCS := $(wildcard tools/bench/src/*.c)

# The peers are linked statically, as libkdict is, so that nobody pays for a PLT.
# Fixed addresses let a profile name the program's own functions.
kdict-bench_LIBS := $(LIBKDICT) $(BUILD)/lib/libpeerboost.a -no-pie -l:libbpf.a -l:libhiredis.a -l:liblmdb.a \
	-l:libcdb.a -l:libstdc++.a -lm -lelf -lz

# Boost's headers, 1.87 or later.
BOOST_INCLUDE ?= $$(tools/vm/boost)/include

$(BUILD)/lib/libpeerboost.a: tools/bench/src/peer_boost.cpp $(wildcard tools/bench/src/*.h)
	@mkdir -p $(@D) $(BUILD)/obj && rm -f $@
	$(call quiet,CXX)include=$(BOOST_INCLUDE) && $(CXX) -std=c++17 -O3 -DNDEBUG -Wall -Wextra \
		$(if $(WERROR),-Werror) -isystem "$$include" -c -o $(BUILD)/obj/peer_boost.o $<
	@$(AR) rcs $@ $(BUILD)/obj/peer_boost.o

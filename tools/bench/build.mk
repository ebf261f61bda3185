# SPDX-License-Identifier: MIT

BENCH_PROGRAMS += kdict-bench
kdict-bench_SRCS := $(wildcard tools/bench/src/*.c)

# The peers are linked statically, as libkdict is, so that nobody pays for a PLT.
# Fixed addresses let a profile name the program's own functions.
kdict-bench_LIBS := $(LIBKDICT) -no-pie -l:libbpf.a -l:libhiredis.a -l:liblmdb.a \
	-l:libcdb.a -lelf -lz

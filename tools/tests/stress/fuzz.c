// SPDX-License-Identifier: MIT
/* Mutates programs of ioctls, and keeps those that take the module somewhere new. */
#include <linux/kcov.h>
#include <sys/ioctl.h>

#include "fuzz.h"
#include "stress.h"

#define TRACE_WORDS	(1 << 18)
#define EDGE_BITS	18
#define CORPUS_MAX	2048

static unsigned long *trace;	/* a count, then the addresses reached */
static bool edges[1 << EDGE_BITS];
static unsigned int nr_edges, corpus_size;
static struct fuzz_program corpus[CORPUS_MAX];

/* Only the KCSAN kernel lacks KCOV; there every program is random. */
static void start_kcov(void)
{
	const char *kernel = getenv("KDICT_KERNEL");
	int fd;

	if (kernel && !strcmp(kernel, "kcsan"))
		return;
	fd = assert_sys(open("/sys/kernel/debug/kcov", O_RDWR));
	assert_sys(ioctl(fd, KCOV_INIT_TRACE, TRACE_WORDS));
	trace = mmap(NULL, TRACE_WORDS * sizeof(*trace), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	assert_ptr_not_equal(trace, MAP_FAILED);
	assert_sys(ioctl(fd, KCOV_ENABLE, KCOV_TRACE_PC));
}

static void collect_edges(void)
{
	for (unsigned long i = 2, length = trace[0]; i <= length; i++) {
		uint64_t edge = (trace[i - 1] * 31 + trace[i]) * 0x9e3779b97f4a7c15;

		nr_edges += !edges[edge >> (64 - EDGE_BITS)];
		edges[edge >> (64 - EDGE_BITS)] = true;
	}
}

static void execute(const struct fuzz_program *program)
{
	fuzz_begin();
	for (unsigned int i = 0; i < program->length; i++) {
		if (trace)
			trace[0] = 0;
		fuzz_execute(&program->calls[i]);
		if (trace)
			collect_edges();
	}
	fuzz_end();
}

static void insert(struct fuzz_program *program, struct fuzz_call call)
{
	unsigned int at;

	program->length -= program->length == FUZZ_CALLS;
	at = below(program->length + 1);
	memmove(&program->calls[at + 1], &program->calls[at],
		(program->length++ - at) * sizeof(call));
	program->calls[at] = call;
}

static struct fuzz_call random_call(void)
{
	struct fuzz_call call;

	for (int i = 0; i < FUZZ_CHOICES; i++)
		call.choices[i] = random64();
	return call;
}

static void mutate(struct fuzz_program *program)
{
	const struct fuzz_program *donor = &corpus[below(corpus_size)];
	struct fuzz_call *call = &program->calls[below(program->length)];

	switch (below(6)) {
	case 0:
		insert(program, random_call());
		break;
	case 1:
		insert(program, donor->calls[below(donor->length)]);
		break;
	case 2:
		*call = program->calls[program->length - 1];
		program->length -= program->length > 1;
		break;
	case 3:
		/* The last option of a choice is the malformed one. */
		call->choices[below(FUZZ_CHOICES)] = UINT8_MAX;
		break;
	default:
		call->choices[below(1 + below(FUZZ_CHOICES))] = random64();
	}
}

static void no_program_upsets_the_module(void)
{
	unsigned int programs = 0;

	random_stream(0);
	fuzz_prepare();
	start_kcov();
	for (; running(); programs++) {
		struct fuzz_program program = {};
		unsigned int known = nr_edges;

		if (corpus_size && below(4)) {
			program = corpus[below(corpus_size)];
			for (int i = below(8); i >= 0; i--)
				mutate(&program);
		} else {
			while (program.length < FUZZ_CALLS * 2 / 3)
				insert(&program, random_call());
		}
		execute(&program);
		if (nr_edges > known)
			corpus[corpus_size < CORPUS_MAX ? corpus_size++ : below(CORPUS_MAX)] = program;
	}
	note("%u programs, %u kept, %u edges", programs, corpus_size, nr_edges);
	assert_true(!trace || nr_edges > 0);
}

int main(int argc, char **argv)
{
	static const struct CMUnitTest tests[] = {
		TEST(no_program_upsets_the_module),
	};

	return stress_main(argc, argv, tests, ARRAY_SIZE(tests));
}

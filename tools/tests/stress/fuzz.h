/* SPDX-License-Identifier: MIT */
#ifndef FUZZ_H
#define FUZZ_H

#include "stress.h"

#define FUZZ_CALLS	24
#define FUZZ_CHOICES	48

/*
 * A call is a list of choices: which call, on which descriptor, with what in
 * each field.  Any bytes make a call, and changing one changes one thing.
 */
struct fuzz_call {
	uint8_t choices[FUZZ_CHOICES];
};

struct fuzz_program {
	unsigned int length;
	struct fuzz_call calls[FUZZ_CALLS];
};

void fuzz_prepare(void);
void fuzz_begin(void);
void fuzz_execute(const struct fuzz_call *call);
void fuzz_end(void);

#endif /* FUZZ_H */

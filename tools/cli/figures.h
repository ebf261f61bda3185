/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_FIGURES_H
#define KDICT_CLI_FIGURES_H

#include <jansson.h>

#include "kdict.h"

/* What follows from a struct kdict_shape; NAN where there is no such figure. */
struct figures {
	double load;
	double clustering;
	double hit, hit_theory;
	double miss, miss_theory;
};

/* A pseudo-scheme, for figures_of(). */
#define SCHEME_FROZEN 0xffff

struct figures figures_of(const struct kdict_shape *shape, unsigned int scheme);
void figure_print(int width, int decimals, double figure);
json_t *figure_json(double figure);
json_t *probes_json(const struct kdict_shape *shape, const struct figures *figures);

#endif /* KDICT_CLI_FIGURES_H */

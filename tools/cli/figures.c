// SPDX-License-Identifier: MIT
/* Load, clustering and mean probes: as measured, and as theory has them. */
#include <math.h>
#include <stdio.h>

#include "figures.h"

static double ratio(double a, double b)
{
	return b > 0 ? a / b : NAN;
}

/* The textbook means, for a random function and a table with no tombstones. */
static void add_theory(struct figures *figures, unsigned int scheme)
{
	double load = figures->load, spare = 1 - load;

	figures->hit_theory = NAN;
	figures->miss_theory = NAN;
	switch (scheme) {
	case KDICT_SCHEME_CHAIN:
		figures->hit_theory = 1 + load / 2;
		figures->miss_theory = load;
		break;
	case KDICT_SCHEME_LINEAR:
		figures->hit_theory = (1 + 1 / spare) / 2;
		figures->miss_theory = (1 + 1 / (spare * spare)) / 2;
		break;
	case KDICT_SCHEME_ROBIN_HOOD:
		figures->hit_theory = (1 + 1 / spare) / 2;
		break;
	case KDICT_SCHEME_QUADRATIC:
		figures->hit_theory = 1 - log(spare) - load / 2;
		figures->miss_theory = 1 / spare - load - log(spare);
		break;
	case KDICT_SCHEME_DOUBLE:
		figures->hit_theory = ratio(-log(spare), load);
		figures->miss_theory = 1 / spare;
		break;
	case KDICT_SCHEME_DIRECT:
		figures->hit_theory = 1;
		figures->miss_theory = 1;
		break;
	}
}

struct figures figures_of(const struct kdict_shape *shape, unsigned int scheme)
{
	double n = shape->entries, m = shape->buckets;
	struct figures figures = {
		.load = ratio(n, m),
		.clustering = ratio(m, n - 1) * (ratio(shape->sum_squares, n) - 1),
		.hit = ratio(shape->hit_probes, n),
		.miss = ratio(shape->miss_probes, shape->miss_samples),
	};

	add_theory(&figures, scheme);
	return figures;
}

void figure_print(int width, int decimals, double figure)
{
	if (isfinite(figure))
		printf("%*.*f", width, decimals, figure);
	else
		printf("%*s", width, "-");
}

json_t *figure_json(double figure)
{
	return isfinite(figure) ? json_real(figure) : json_null();
}

static json_t *probe_json(double mean, uint64_t worst, double theory)
{
	return json_pack("{s:o,s:I,s:o}", "mean", figure_json(mean), "worst", (json_int_t)worst,
			 "theory", figure_json(theory));
}

json_t *probes_json(const struct kdict_shape *shape, const struct figures *figures)
{
	return json_pack("{s:o,s:o}",
			 "hit", probe_json(figures->hit, shape->hit_worst, figures->hit_theory),
			 "miss", probe_json(figures->miss, shape->miss_worst,
					    figures->miss_theory));
}

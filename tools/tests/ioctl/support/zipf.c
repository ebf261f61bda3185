// SPDX-License-Identifier: MIT
/* A skewed run of requests, and what the best simple cache makes of it. */
#include "support.h"

/* Requests in which key i has a weight of 1 / (i + 1). */
unsigned int *zipf_trace(unsigned int keys, unsigned int length)
{
	unsigned int *trace = calloc(length, sizeof(*trace));
	double *sums = calloc(keys, sizeof(*sums)), total = 0;

	for (unsigned int i = 0; i < keys; i++) {
		total += 1.0 / (i + 1);
		sums[i] = total;
	}
	for (unsigned int i = 0; i < length; i++) {
		double target = random64() * 0x1p-64 * total;
		unsigned int low = 0, high = keys - 1;

		while (low < high) {
			unsigned int middle = (low + high) / 2;

			if (sums[middle] < target)
				low = middle + 1;
			else
				high = middle;
		}
		trace[i] = low;
	}
	free(sums);
	return trace;
}

/* Exact LRU.  A request is live while it is the latest for a key that is cached. */
unsigned int lru_hits(const unsigned int *trace, unsigned int length, unsigned int keys,
		      unsigned int capacity, unsigned int warm_up)
{
	unsigned int *latest = calloc(keys, sizeof(*latest));
	unsigned int oldest = 0, size = 0, hits = 0;

	for (unsigned int i = 0; i < length; i++) {
		if (latest[trace[i]]) {
			hits += i >= warm_up;
		} else if (size < capacity) {
			size++;
		} else {
			while (latest[trace[oldest]] != oldest + 1)
				oldest++;
			latest[trace[oldest]] = 0;
		}
		latest[trace[i]] = i + 1;
	}
	free(latest);
	return hits;
}

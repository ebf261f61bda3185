/* SPDX-License-Identifier: MIT */
#ifndef BENCH_METER_H
#define BENCH_METER_H

#include "store.h"

const char *meter_unit(void);
void meter_start(void);
double meter_stop(struct store *store);

/* These two need --icount. */
uint64_t meter_busy_ns(void);
void meter_settle(void);

/* Between these two, whatever is metered is also sampled into options.profile. */
void profile_open(void);
void profile_close(void);
bool profile_is_open(void);
void profile_resume(void);
void profile_pause(void);

#endif /* BENCH_METER_H */

// SPDX-License-Identifier: GPL-2.0-only
/* What every index reports. */
#include "index.h"
#include "trace.h"

void kdict_index_resized(struct kdict_index *index, u64 from, u64 to)
{
	WRITE_ONCE(index->resizes, index->resizes + 1);
	trace_kdict_resize(index->name, from, to);
}
EXPORT_SYMBOL_GPL(kdict_index_resized);

void kdict_index_redrawn(struct kdict_index *index, u64 buckets)
{
	WRITE_ONCE(index->redraws, index->redraws + 1);
	trace_kdict_redraw(index->name, buckets);
}
EXPORT_SYMBOL_GPL(kdict_index_redrawn);

/* SPDX-License-Identifier: MIT */
#ifndef KDICT_CLI_RECORD_H
#define KDICT_CLI_RECORD_H

#include "kdict.h"
#include "util.h"

static inline struct span record_key(const struct kdict_record *record)
{
	return (struct span){ (const char *)record->data, record->key_len };
}

static inline struct span record_value(const struct kdict_record *record)
{
	return (struct span){ (const char *)record->data + record->key_len, record->value_len };
}

#endif /* KDICT_CLI_RECORD_H */

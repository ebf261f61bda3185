/* SPDX-License-Identifier: MIT */
/* What a table should do: an array, indexed by the key's number. */
#ifndef REFERENCE_H
#define REFERENCE_H

#include "support.h"

#define REFERENCE_KEYS 1500

struct ref_entry {
	uint64_t version;	/* 0 if the key is absent */
	uint64_t ttl_ms;	/* as last given; too long to run out */
	int holder;		/* the descriptor of a lease, or 0 */
	uint32_t len;
	char *value;
};

struct reference {
	struct ref_entry entries[REFERENCE_KEYS];
	uint64_t hits, misses;
	bool frozen;
};

/* Checks the outcome of @op, which went through @fd to key @key, and follows it. */
void ref_apply(struct reference *ref, unsigned int key, int fd, const struct kdict_op *op);
void ref_check_ttl(const struct ref_entry *entry, uint64_t ttl_ms);
void ref_remove(struct ref_entry *entry);
void ref_new_version(uint64_t version);

#endif /* REFERENCE_H */

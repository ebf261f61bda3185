/* SPDX-License-Identifier: GPL-2.0-only */
/* The named tables of every network namespace.  Requests are the current task's. */
#ifndef _KDICT_REGISTRY_H
#define _KDICT_REGISTRY_H

#include "table.h"

struct net;

struct kdict_table *kdict_registry_find(struct net *net, const char *name);
struct kdict_table *kdict_registry_open(struct kdict_open *args);
struct kdict_table *kdict_registry_follow(struct kdict_table *table, bool write);
int kdict_registry_attach(struct kdict_follower *follower, struct kdict_table *table);
void kdict_registry_detach(struct kdict_follower *follower);
struct kdict_table *kdict_registry_followed(struct kdict_follower *follower);
int kdict_registry_publish(struct kdict_table *table, struct kdict_name *args);
int kdict_registry_drop(struct kdict_name *args);
int kdict_registry_chmod(struct kdict_chmod *args);
int kdict_registry_list(const char *after, struct kdict_stat *stat);
void kdict_registry_describe(struct kdict_table *table, struct kdict_stat *stat);
bool kdict_registry_may_administer(struct kdict_table *table);
int kdict_registry_init(void);
void kdict_registry_exit(void);

#endif /* _KDICT_REGISTRY_H */

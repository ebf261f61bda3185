// SPDX-License-Identifier: GPL-2.0-only
#include <linux/module.h>
#include <linux/random.h>

#include "adapter.h"

static struct kdict_index *schemes_create(const struct kdict_settings *settings,
					  struct kdict_quota *quota, const char *name)
{
	struct kdict_index *index;
	siphash_key_t seed;

	get_random_bytes(&seed, sizeof(seed));
	index = kdict_adapter_create(settings, quota, name, &seed);
	memzero_explicit(&seed, sizeof(seed));
	return index;
}

static const struct kdict_provider provider = {
	.owner	= THIS_MODULE,
	.create	= schemes_create,
};

static int __init kdict_schemes_init(void)
{
	return kdict_provider_register(&provider);
}

static void __exit kdict_schemes_exit(void)
{
	kdict_provider_unregister();
}

module_init(kdict_schemes_init);
module_exit(kdict_schemes_exit);

MODULE_DESCRIPTION("More collision schemes and hash families for kdict");
MODULE_LICENSE("GPL");
MODULE_VERSION(KDICT_VERSION);

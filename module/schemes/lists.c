// SPDX-License-Identifier: GPL-2.0-only
/* Separate chaining in linked lists, with one bucket to a key or a choice of two. */
#include "layout.h"

/* In a full layout, a random function makes a chain this long once in 10^22. */
#define CHAIN_MAX	24

static struct kdict_link *link_at(const struct kdict_layout *layout, u32 number)
{
	return (struct kdict_link *)layout->cells + (number - 1);
}

static u32 *head_of(const struct kdict_layout *layout, u32 bucket)
{
	return (u32 *)layout->buckets + bucket;
}

static u32 chain_length(const struct kdict_layout *layout, u32 bucket)
{
	u32 number, length = 0;

	for (number = *head_of(layout, bucket); number; number = link_at(layout, number)->next)
		length++;
	return length;
}

static struct kdict_entry *search_bucket(const struct kdict_layout *layout, u32 bucket,
					 const struct kdict_key *key, struct kdict_spot *spot)
{
	struct kdict_link *link;
	u32 *from;

	for (from = head_of(layout, bucket); *from; from = &link->next) {
		link = link_at(layout, *from);
		spot->probes++;
		if (link->aux == spot->aux && kdict_entry_has_key(link->entry, key)) {
			spot->cell = *from - 1;
			spot->link = from;
			return link->entry;
		}
	}
	return NULL;
}

static int place_in_bucket(struct kdict_layout *layout, u32 bucket,
			   const struct kdict_spot *spot, struct kdict_entry *entry)
{
	u32 number, *head = head_of(layout, bucket);

	if (!kdict_family_is_fixed(layout->family) && chain_length(layout, bucket) >= CHAIN_MAX)
		return KDICT_NO_SLOT;
	number = kdict_pool_take(layout) + 1;
	*link_at(layout, number) = (struct kdict_link){ entry, *head, spot->aux };
	*head = number;
	return 0;
}

static void lists_remove(struct kdict_layout *layout, const struct kdict_spot *spot)
{
	*spot->link = link_at(layout, *spot->link)->next;
	kdict_pool_give(layout, spot->cell);
}

static int lists_survey(struct kdict_layout *layout, struct kdict_survey *survey)
{
	u32 bucket, length;
	int err = 0;

	for (bucket = 0; !err && bucket < layout->size; bucket++) {
		length = chain_length(layout, bucket);
		kdict_shape_add_bucket(survey->shape, length);
		err = kdict_survey_pace(survey, bucket, length > CHAIN_MAX ? 1 : 256);
	}
	return err;
}

static struct kdict_entry *chain_search(const struct kdict_layout *layout,
					const struct kdict_key *key, struct kdict_spot *spot)
{
	return search_bucket(layout, spot->home, key, spot);
}

static int chain_place(struct kdict_layout *layout, const struct kdict_spot *spot,
		       struct kdict_entry *entry)
{
	return place_in_bucket(layout, spot->home, spot, entry);
}

const struct kdict_method kdict_method_chain = {
	.cell_size	= sizeof(struct kdict_link),
	.bucket_size	= sizeof(u32),
	.functions	= 1,
	.comfort	= 1000,
	.room		= 1250,
	.locate		= kdict_locate_tagged,
	.search		= chain_search,
	.place		= chain_place,
	.remove		= lists_remove,
	.survey		= lists_survey,
};

static void two_choice_locate(const struct kdict_layout *layout, const struct kdict_key *key,
			      struct kdict_spot *spot)
{
	spot->home = kdict_layout_hash(layout, 0, key, layout->size);
	spot->aux = kdict_layout_hash(layout, 1, key, layout->size);
}

static struct kdict_entry *two_choice_search(const struct kdict_layout *layout,
					     const struct kdict_key *key, struct kdict_spot *spot)
{
	struct kdict_entry *entry = search_bucket(layout, spot->home, key, spot);

	if (entry || spot->aux == spot->home)
		return entry;
	return search_bucket(layout, spot->aux, key, spot);
}

static int two_choice_place(struct kdict_layout *layout, const struct kdict_spot *spot,
			    struct kdict_entry *entry)
{
	bool second = chain_length(layout, spot->aux) < chain_length(layout, spot->home);

	return place_in_bucket(layout, second ? spot->aux : spot->home, spot, entry);
}

const struct kdict_method kdict_method_two_choice = {
	.cell_size	= sizeof(struct kdict_link),
	.bucket_size	= sizeof(u32),
	.functions	= 2,
	.comfort	= 1000,
	.room		= 1250,
	.independent	= true,
	.locate		= two_choice_locate,
	.search		= two_choice_search,
	.place		= two_choice_place,
	.remove		= lists_remove,
	.survey		= lists_survey,
};

// SPDX-License-Identifier: GPL-2.0-only
/* A red-black tree in each bucket.  No bucket is too full, so it never asks for a redraw. */
#include <linux/rbtree.h>

#include "layout.h"

struct tree_node {
	struct kdict_link link;
	struct rb_node rb;
};

static struct rb_root *root_of(const struct kdict_layout *layout, u32 bucket)
{
	return (struct rb_root *)layout->buckets + bucket;
}

static struct tree_node *node_at(const struct kdict_layout *layout, u32 cell)
{
	return (struct tree_node *)layout->cells + cell;
}

/* By tag first, which nearly always spares reading the entry. */
static int compare(u32 tag, const void *key, u32 len, const struct tree_node *node)
{
	const struct kdict_entry *entry = node->link.entry;

	if (tag != node->link.aux)
		return tag < node->link.aux ? -1 : 1;
	if (len != entry->key_len)
		return len < entry->key_len ? -1 : 1;
	return memcmp(key, entry->data, len);
}

static struct kdict_entry *tree_search(const struct kdict_layout *layout,
				       const struct kdict_key *key, struct kdict_spot *spot)
{
	struct rb_node *rb = root_of(layout, spot->home)->rb_node;

	while (rb) {
		struct tree_node *node = rb_entry(rb, struct tree_node, rb);
		int order = compare(spot->aux, key->data, key->len, node);

		spot->probes++;
		if (!order) {
			spot->cell = node - node_at(layout, 0);
			return node->link.entry;
		}
		rb = order < 0 ? rb->rb_left : rb->rb_right;
	}
	return NULL;
}

static bool node_less(struct rb_node *a, const struct rb_node *b)
{
	const struct kdict_link *link = &rb_entry(a, struct tree_node, rb)->link;

	return compare(link->aux, link->entry->data, link->entry->key_len,
		       rb_entry(b, struct tree_node, rb)) < 0;
}

static int tree_place(struct kdict_layout *layout, const struct kdict_spot *spot,
		      struct kdict_entry *entry)
{
	struct tree_node *node = node_at(layout, kdict_pool_take(layout));

	node->link = (struct kdict_link){ .entry = entry, .aux = spot->aux };
	rb_add(&node->rb, root_of(layout, spot->home), node_less);
	return 0;
}

static void tree_remove(struct kdict_layout *layout, const struct kdict_spot *spot)
{
	rb_erase(&node_at(layout, spot->cell)->rb, root_of(layout, spot->home));
	kdict_pool_give(layout, spot->cell);
}

static int tree_survey(struct kdict_layout *layout, struct kdict_survey *survey)
{
	struct rb_node *rb;
	u32 bucket, keys;
	int err = 0;

	for (bucket = 0; !err && bucket < layout->size; bucket++) {
		keys = 0;
		/* A pause here could take the node away. */
		for (rb = rb_first(root_of(layout, bucket)); rb; rb = rb_next(rb))
			if (++keys % 256 == 0 && kdict_yield_killed())
				return -EINTR;
		kdict_shape_add_bucket(survey->shape, keys);
		err = kdict_survey_pace(survey, bucket, keys > 256 ? 1 : 256);
	}
	return err;
}

const struct kdict_method kdict_method_tree = {
	.cell_size	= sizeof(struct tree_node),
	.bucket_size	= sizeof(struct rb_root),
	.functions	= 1,
	.comfort	= 1000,
	.room		= 1250,
	.locate		= kdict_locate_tagged,
	.search		= tree_search,
	.place		= tree_place,
	.remove		= tree_remove,
	.survey		= tree_survey,
};

// SPDX-License-Identifier: GPL-2.0-only
/* Direct addressing: a key is the number of its slot, in decimal. */
#include "layout.h"

#define DIGITS_MAX	10
#define NO_SLOT		U32_MAX

/* A slot has one spelling, or "07" would find the entry of "7". */
static void direct_locate(const struct kdict_layout *layout, const struct kdict_key *key,
			  struct kdict_spot *spot)
{
	const u8 *digits = key->data;
	u64 number = NO_SLOT;

	if (key->len <= DIGITS_MAX && kdict_is_decimal(digits, key->len) &&
	    (digits[0] != '0' || key->len == 1))
		number = kdict_horner(digits, key->len, 10, '0', 0);
	spot->home = number < layout->size ? number : NO_SLOT;
}

static struct kdict_entry *direct_search(const struct kdict_layout *layout,
					 const struct kdict_key *key, struct kdict_spot *spot)
{
	spot->probes++;
	spot->cell = spot->home;
	return spot->home == NO_SLOT ? NULL : *kdict_layout_cell(layout, spot->home);
}

static int direct_place(struct kdict_layout *layout, const struct kdict_spot *spot,
			struct kdict_entry *entry)
{
	if (spot->home == NO_SLOT)
		return -EINVAL;
	*kdict_layout_cell(layout, spot->home) = entry;
	return 0;
}

static void direct_remove(struct kdict_layout *layout, const struct kdict_spot *spot)
{
	*kdict_layout_cell(layout, spot->cell) = NULL;
}

static int direct_survey(struct kdict_layout *layout, struct kdict_survey *survey)
{
	int err = 0;
	u32 i;

	for (i = 0; !err && i < layout->size; i++) {
		kdict_shape_add_bucket(survey->shape, !!*kdict_layout_cell(layout, i));
		err = kdict_survey_pace(survey, i, 4096);
	}
	return err;
}

const struct kdict_method kdict_method_direct = {
	.cell_size	= sizeof(struct kdict_entry *),
	.comfort	= 1000,
	.room		= 1000,
	.locate		= direct_locate,
	.search		= direct_search,
	.place		= direct_place,
	.remove		= direct_remove,
	.survey		= direct_survey,
};

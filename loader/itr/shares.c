#include "itr/shares.h"

void share_release(struct share **table, struct share **share)
{
	if (*share && !--(*share)->entries) {
		TABLE_REMOVE(*table, *share);
		free(*share);
	}
	*share = NULL;
}

void share_charge(struct share **table, struct share **share, const struct address *owner)
{
	struct share *next = TABLE_FIND(*table, owner);

	if (!next) {
		next = NEW(struct share);
		next->key = *owner;
		TABLE_ADD(*table, next);
	}
	next->entries++;
	share_release(table, share);
	*share = next;
}

uint32_t share_entries(struct share *table, const struct address *owner)
{
	const struct share *share = TABLE_FIND(table, owner);

	return share ? share->entries : 0;
}

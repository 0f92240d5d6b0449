#include "mapping/shares.h"

struct owner owner_of_site(const struct site *site)
{
	struct owner owner = {};

	memcpy(owner.site, site->name, strlen(site->name));
	return owner;
}

struct owner owner_of_stranger(const struct address *address)
{
	const uint32_t group = hash_bytes(address, sizeof(*address)) % STRANGER_GROUPS;

	return (struct owner){ .strangers = group + 1 };
}

struct text owner_text(const struct owner *owner)
{
	if (*owner->site)
		return text_format("site %s", owner->site);
	return text_format("%s", owner->strangers ? "a group of unregistered nodes"
						  : "the state that no node has asked for");
}

void shares_hold(struct shares *shares, struct holding *holding, const struct owner *owner,
		 uint32_t size)
{
	struct share *share = TABLE_FIND(shares->table, owner);

	if (!share) {
		share = NEW(struct share);
		share->key = *owner;
		TAILQ_INIT(&share->holdings);
		TABLE_ADD(shares->table, share);
	}
	share->references++;
	shares_release(shares, holding);
	*holding = (struct holding){ .share = share, .size = size };
	share->size += size;
	if (size)
		TAILQ_INSERT_TAIL(&share->holdings, holding, link);
}

void shares_release(struct shares *shares, struct holding *holding)
{
	struct share *share = holding->share;

	if (!share)
		return;
	if (holding->size)
		TAILQ_REMOVE(&share->holdings, holding, link);
	share->size -= holding->size;
	*holding = (struct holding){};
	if (--share->references)
		return;
	TABLE_REMOVE(shares->table, share);
	free(share);
}

uint32_t shares_size_of(const struct shares *shares, const struct owner *owner)
{
	const struct share *share = TABLE_FIND(shares->table, owner);

	return share ? share->size : 0;
}

struct holding *shares_find_yielding(const struct shares *shares, const struct owner *owner,
				     uint32_t more)
{
	uint32_t most = shares_size_of(shares, owner) + more;
	struct holding *yielding = NULL;

	TABLE_FOR_EACH(share, shares->table) {
		if (share->size <= most)
			continue;
		most = share->size;
		yielding = TAILQ_FIRST(&share->holdings);
	}
	return yielding;
}

void shares_complain(struct world *world, const struct owner *owner, const char *limit,
		     struct instant now)
{
	world_complain(world, COUNTER_SHARE_EXCEEDED, now,
		       "%s holds the most of %s, which is used up, and gives way to others",
		       owner_text(owner).text, limit);
}

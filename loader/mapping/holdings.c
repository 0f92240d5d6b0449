#include "mapping/holdings.h"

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

void holdings_hold(struct holdings *holdings, struct holding *holding, const struct owner *owner,
		   uint32_t size)
{
	struct account *account = TABLE_FIND(holdings->table, owner);

	if (!account) {
		account = NEW(struct account);
		account->key = *owner;
		TAILQ_INIT(&account->holdings);
		TABLE_ADD(holdings->table, account);
	}
	account->references++;
	holdings_release(holdings, holding);
	*holding = (struct holding){ .account = account, .size = size };
	account->size += size;
	if (size)
		TAILQ_INSERT_TAIL(&account->holdings, holding, link);
}

void holdings_release(struct holdings *holdings, struct holding *holding)
{
	struct account *account = holding->account;

	if (!account)
		return;
	if (holding->size)
		TAILQ_REMOVE(&account->holdings, holding, link);
	account->size -= holding->size;
	*holding = (struct holding){};
	if (--account->references)
		return;
	TABLE_REMOVE(holdings->table, account);
	free(account);
}

uint32_t holdings_size_of(const struct holdings *holdings, const struct owner *owner)
{
	const struct account *account = TABLE_FIND(holdings->table, owner);

	return account ? account->size : 0;
}

struct holding *holdings_find_yielding(const struct holdings *holdings, const struct owner *owner,
				       uint32_t more)
{
	uint32_t most = holdings_size_of(holdings, owner) + more;
	struct holding *yielding = NULL;

	TABLE_FOR_EACH(account, holdings->table) {
		if (account->size <= most)
			continue;
		most = account->size;
		yielding = TAILQ_FIRST(&account->holdings);
	}
	return yielding;
}

void holdings_complain(struct world *world, const struct owner *owner, const char *limit,
		       struct instant now)
{
	world_complain(world, COUNTER_SHARE_EXCEEDED, now,
		       "%s holds the most of %s, which is used up, and gives way to others",
		       owner_text(owner).text, limit);
}

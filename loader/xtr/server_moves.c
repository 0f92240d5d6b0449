#include "xtr/server_moves.h"

static void ask_new_server(struct map_cache *cache, uint32_t server, struct instant now)
{
	const struct xtr_settings *settings = cache_settings(cache);
	const struct instant until =
		instant_add(now, settings->name_refresh + 2 * settings->register_interval);
	struct instant due = now;

	cache->statuses[server].notify_nonce = 0;
	TABLE_FOR_EACH(entry, cache->entries) {
		struct view *view = &entry->views[server < cache->view_count ? server : 0];

		view_stop_asking(view);
		view_carry(view, entry->rlocs, until);
		view->notify_nonce = 0;
		view->refresh_at = due = instant_add(due, RELOOKUP_SPACING);
		cache_entry_plan_review(entry, now);
	}
}

void xtr_follow_server_move(struct xtr *xtr, uint32_t server, const struct address *former,
			    struct instant now)
{
	registrar_follow_move(xtr->registrars[server], former, now);
	ask_new_server(&xtr->cache, server, now);
	dynamic_eids_follow_servers(&xtr->dynamic_eids);
}

bool xtr_has_left(const struct xtr *xtr, const struct address *sender)
{
	bool has_left = false;

	for (uint32_t i = 0; i < xtr->registrar_count; i++) {
		if (address_equal(&xtr->registrars[i]->server->address, sender))
			return false;
		has_left |= address_list_has(&xtr->registrars[i]->former_addresses, sender);
	}
	return has_left;
}

#include "forwarding/route.h"

#include "forwarding/olists.h"

/*
 * An underlay group also brings streams that other ETRs have asked for, and we may already get a
 * copy of those streams by another way.
 */
static struct address incoming_group(const struct forwarding *table, const struct sg *sg)
{
	const struct address *asked =
		table->signaling ? table->signaling->incoming_rloc(table->signaling, sg) : NULL;

	if (!asked && table->underlay_groups && table->underlay_groups->count)
		asked = &table->underlay_groups->items->address;
	return asked && address_is_multicast(asked) ? *asked : (struct address){};
}

bool forwarding_route(const struct forwarding *table, const struct sg *sg, struct route *route)
{
	const struct forwarding_entry *entry = TABLE_FIND(table->entries, sg);
	if (!entry)
		return false;
	*route = (struct route){ .links = forwarding_links(table, sg) };
	route->hosts = route->links & (entry->any_source ?: entry)->hosts;
	route->yielded = forwarding_interested_links(table, sg) & ~route->links;
	route->incoming_vif = entry->any_source ? forwarding_vif_of(table, sg) : 0;
	route->standby = forwarding_deferring(table, sg) & vif_bit(route->incoming_vif);
	route->relays = forwarding_relays(table, sg);
	route->version = route->relays ? 0 : forwarding_entry_version(entry);
	if (entry->former) {
		route->former = entry->former->rlocs;
		route->version = entry->former->version ?: forwarding_entry_version(entry);
		route->is_newcomer = !entry->former->version;
	}
	if (table->steering)
		table->steering->steer(table->steering, sg, route);
	if (!route->incoming_vif)
		route->via = incoming_group(table, sg);
	if (!route->incoming_vif && !route->relays)
		return entry->any_source || route->links || route->yielded;
	/* The source's own link has the packet already. Our stack does not, because we took it. */
	if (!route->echoes)
		route->links &= ~vif_bit(route->incoming_vif);
	route->rlocs =
		route->standby ? forwarding_joined(table, sg) : forwarding_entry_rlocs(entry);
	return entry->mapped;
}

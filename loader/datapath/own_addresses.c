/* The maps that say which addresses are ours: outer destinations, sources and broadcasts. */
#include "datapath/datapath.h"

#include "maps/broadcasts.h"
#include "maps/own_rlocs.h"
#include "maps/site_prefixes.h"

#include <bpf/bpf.h>

_Static_assert(DYNAMIC_EIDS_MAX <= SITE_PREFIXES_MAX, "the map has room for them");

/* This writes a change to own_rlocs or to destinations, the two lists that share the map. */
static void write_difference(struct datapath *datapath, const address_list_t *before,
			     const address_list_t *after)
{
	const int map = datapath->programs.map.own_rlocs;

	FOR_EACH(address, after) {
		const struct map_address key = map_address_of(address);

		if (!address_list_has(before, address))
			datapath_check(datapath,
				       bpf_map_update_elem(map, &key, &(bool){ true }, BPF_ANY),
				       "own_rlocs");
	}
	FOR_EACH(address, before) {
		const struct map_address key = map_address_of(address);

		if (!address_list_has(&datapath->own_rlocs, address) &&
		    !address_list_has(&datapath->destinations, address))
			bpf_map_delete_elem(map, &key);
	}
}

void datapath_set_rlocs(struct datapath *datapath, const address_list_t *rlocs)
{
	address_list_t before = datapath->own_rlocs;

	datapath->own_rlocs = (address_list_t){};
	FOR_EACH(rloc, rlocs)
		ARRAY_APPEND(&datapath->own_rlocs, *rloc);
	FOR_EACH(rloc, &before)
		if (!address_list_has(rlocs, rloc) && links_find_address(&datapath->links, rloc) &&
		    datapath->own_rlocs.count < OWN_RLOCS_MAX)
			ARRAY_APPEND(&datapath->own_rlocs, *rloc);
	write_difference(datapath, &before, &datapath->own_rlocs);
	ARRAY_CLEAR(&before);
}

void datapath_set_destinations(struct datapath *datapath, const address_list_t *destinations)
{
	address_list_t before = datapath->destinations;

	datapath->destinations = (address_list_t){};
	FOR_EACH(destination, destinations)
		ARRAY_APPEND(&datapath->destinations, *destination);
	write_difference(datapath, &before, &datapath->destinations);
	ARRAY_CLEAR(&before);
}

/*
 * `vif` becomes the map's value. A range may be on several links, and may have the same key as a
 * dynamic EID.
 */
static site_prefix_list_t wanted_prefixes(const struct forwarding *table)
{
	site_prefix_list_t wanted = {};

	FOR_EACH(prefix, &table->prefixes)
		ARRAY_APPEND(&wanted,
			     (struct site_prefix){ .eid = prefix->eid,
						   .vif = prefix->vif |
							  (prefix->role == PREFIX_OF_DYNAMIC_EID
								   ? VIF_DISCOVERS
								   : 0U) });
	FOR_EACH(range, &table->ranges)
		if (forwarding_discovers_in(table, range) &&
		    !site_prefixes_find(&wanted, &range->eid))
			ARRAY_APPEND(&wanted, (struct site_prefix){ .eid = range->eid,
								    .vif = VIF_DISCOVERS });
	FOR_EACH(range, &table->ranges)
		if (!site_prefixes_find(&wanted, &range->eid))
			ARRAY_APPEND(&wanted, (struct site_prefix){ .eid = range->eid });
	return wanted;
}

void datapath_write_prefixes(struct datapath *datapath)
{
	const int map = datapath->programs.map.site_prefixes;
	site_prefix_list_t before = datapath->prefixes;

	datapath->prefixes = wanted_prefixes(&datapath->xtr->forwarding);
	FOR_EACH(prefix, &datapath->prefixes) {
		const struct prefix_key key =
			prefix_key_of(prefix->eid.instance, &prefix->eid.prefix);
		const struct site_prefix *old = site_prefixes_find(&before, &prefix->eid);

		if (!old || old->vif != prefix->vif)
			datapath_check(datapath,
				       bpf_map_update_elem(map, &key, &prefix->vif, BPF_ANY),
				       "site_prefixes");
	}
	FOR_EACH(prefix, &before) {
		const struct prefix_key key =
			prefix_key_of(prefix->eid.instance, &prefix->eid.prefix);

		if (!site_prefixes_find(&datapath->prefixes, &prefix->eid))
			bpf_map_delete_elem(map, &key);
	}
	ARRAY_CLEAR(&before);
	datapath->has_new_prefixes = true;
	/* The timer rewrites the eids map, which has our prefixes too. */
	timer_hasten(&datapath->loop->world.schedule, &datapath->choice_timer, LONG_AGO);
}

prefix_list_t datapath_host_subnets(const struct datapath *datapath)
{
	const struct iface *iface = ifaces_host(&datapath->ifaces);
	prefix_list_t subnets = {};

	if (!iface || !iface->settings->carries_link_local)
		return subnets;
	/* A /31 has no broadcast address (RFC 3021). */
	FOR_EACH(entry, &datapath->links.addresses)
		if (entry->ifindex == iface_stack_ifindex(iface) &&
		    entry->address.family == FAMILY_IPV4 && entry->subnet.length < 31 &&
		    subnets.count < BROADCASTS_MAX && !prefix_list_has(&subnets, &entry->subnet))
			ARRAY_APPEND(&subnets, entry->subnet);
	return subnets;
}

static struct prefix broadcast_of(const struct prefix *subnet)
{
	struct address last = subnet->address;

	for (uint32_t bit = subnet->length; bit < family_bits(last.family); bit++)
		last.bytes[bit / 8] |= (uint8_t)(0x80 >> bit % 8);
	return prefix_of_host(&last);
}

static struct map_address global_address_of(const struct links *links, uint32_t ifindex)
{
	FOR_EACH(entry, &links->addresses)
		if (entry->ifindex == ifindex && entry->usable &&
		    entry->address.family == FAMILY_IPV6 && !address_is_link_local(&entry->address))
			return map_address_of(&entry->address);
	return (struct map_address){};
}

static bool rp_filter_may_drop(struct datapath *datapath, const struct iface *iface)
{
	return iface && iface_is_transparent(iface) && iface->rp_filter &&
	       (iface->rp_filter == RP_FILTER_STRICT ||
		!route_default_link(&datapath->netlink, FAMILY_IPV4));
}

void datapath_write_host(struct datapath *datapath)
{
	const struct host_settings *host = &datapath->settings->host;
	const struct iface *iface = ifaces_host(&datapath->ifaces);
	struct settings_value *value = datapath->programs.settings;
	prefix_list_t broadcasts = datapath_host_subnets(datapath);

	FOR_EACH(subnet, &broadcasts)
		*subnet = broadcast_of(subnet);
	datapath_check(datapath,
		       prefix_map_replace(datapath->programs.map.broadcasts, &datapath->broadcasts,
					  host->instance, broadcasts),
		       "broadcasts");
	value->link_local_interval_ns = 1000000000 / host->link_local_rate;
	value->link_local = iface && iface->settings->carries_link_local;
	value->transparent_ifindex = iface && iface_is_transparent(iface) ? iface->link.ifindex : 0;
	value->rp_filter_may_drop = rp_filter_may_drop(datapath, iface);
	value->global_address = global_address_of(&datapath->links, value->transparent_ifindex);
}

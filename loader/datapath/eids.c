#include "datapath/eids.h"

#include "datapath/return_routes.h"
#include "forwarding/route.h"
#include "os/loop.h"

_Static_assert(EID_CHOICES_MAX == LOCATORS_MAX, "every locator may be chosen");

static const struct ifaces *ifaces_of(const struct eids *eids)
{
	return eids->lists->adjacencies->ifaces;
}

static uint32_t vif_of_own_prefix(const struct eids *eids, const struct eid *prefix)
{
	FOR_EACH(own, &eids->xtr->forwarding.prefixes)
		if (!eid_compare(&own->eid, prefix) && ifaces_of(eids)->settings->unicast)
			return own->vif;
	return 0;
}

/* This returns the vif behind which one of this machine's own addresses lies, or 0. */
static uint32_t vif_of_own_address(const struct eids *eids, const struct eid *eid)
{
	const struct address *address = &eid->prefix.address;
	const uint32_t vif =
		prefix_is_host(&eid->prefix) &&
				links_find_address(eids->lists->adjacencies->links, address)
			? forwarding_vif_of(
				  &eids->xtr->forwarding,
				  &(struct sg){ .instance = eid->instance, .source = *address })
			: 0;

	return vif && ifaces_of(eids)->settings->unicast &&
			       !iface_serves_this_machine(&ifaces_of(eids)->ifaces[vif - 1])
		       ? vif
		       : 0;
}

/*
 * Packets reach the stack by the link of [host] if there is one, since the answers leave that way
 * and rp_filter checks it.
 */
static struct route route_to_stack(const struct eids *eids, uint32_t instance, uint32_t vif)
{
	const struct iface *host = ifaces_host(ifaces_of(eids));

	if (host && host->settings->instance == instance)
		return (struct route){ .neighbours = vif_bit(host->vif) };
	return (struct route){ .hosts = vif_bit(vif) };
}

/* An RLOC that has never answered a probe stays usable, as it may only be behind a firewall. */
static bool is_usable(const struct prober *prober, const struct list *list)
{
	const struct probe_target *probed =
		list ? TABLE_FIND(prober->targets, list->key.rlocs->rlocs) : NULL;

	return list && adjacency_takes_copies(list->adjacencies.items[0]) &&
	       !(probed && probed->has_answered && probed->reach >= REACH_DOWN);
}

/*
 * The usable locators of the best priority share the flows by weight, or equally if all their
 * weights are 0.
 */
static void share_out(const struct prober *prober, const struct eid_entry *entry,
		      struct list *const *lists, struct eid_value *value)
{
	uint32_t first = 0, chosen = 0, total = 0, weights[EID_CHOICES_MAX], so_far = 0;

	while (first < entry->locator_count && !is_usable(prober, lists[first]))
		first++;
	if (first == entry->locator_count) { /* so that the packets count as rloc_unreachable */
		value->lists[0] = lists[0] ? lists[0]->id : 0;
		value->bounds[0] = EID_SHARES;
		return;
	}
	for (uint32_t i = first; i < entry->locator_count &&
				 entry->locators[i].priority == entry->locators[first].priority;
	     i++) {
		if (!is_usable(prober, lists[i]))
			continue;
		value->lists[chosen] = lists[i]->id;
		total += weights[chosen++] = entry->locators[i].weight;
	}
	for (uint32_t i = 0; i < chosen; i++) {
		so_far += total ? weights[i] : 1;
		value->bounds[i] = (uint16_t)(so_far * EID_SHARES / (total ?: chosen));
	}
}

static void set_return_route(struct eids *eids, struct written_eid *written,
			     struct return_route way)
{
	const bool is_tunnelled =
		way.is_tunnelled && !address_is_link_local(&written->key.prefix.address);

	if (written->route != way.route)
		host_set_learned(eids->host, &written->key.prefix, way.route);
	written->route = way.route;
	eids->tunnelled += (uint32_t)(is_tunnelled - written->is_tunnelled);
	written->is_tunnelled = is_tunnelled;
	ifaces_of(eids)->programs->settings->may_tunnel_unicast =
		eids->tunnelled || eids->host->settings->routes.count;
}

/* Only a prefix with several locators can fail over, and so needs its probes on time. */
static void replace_lists(struct eids *eids, struct written_eid *written, struct list *const *lists)
{
	struct prober *prober = eids->lists->prober;
	const bool had_choices = written->lists[1];

	for (uint32_t i = 0; i < EID_CHOICES_MAX; i++) {
		if (lists && lists[1] && lists[i])
			prober_hold(prober, lists[i]->key.rlocs->rlocs, PROBE_IDLE, clock_now());
		if (had_choices && written->lists[i])
			prober_release(prober, written->lists[i]->key.rlocs->rlocs, PROBE_IDLE);
		list_release(eids->lists, written->lists[i]);
		written->lists[i] = lists ? lists[i] : NULL;
	}
}

static void discard(struct eids *eids, struct written_eid *written)
{
	replace_lists(eids, written, NULL);
	TABLE_REMOVE(eids->table, written);
	free(written);
}

static void erase(struct eids *eids, struct written_eid *written)
{
	const struct programs *programs = ifaces_of(eids)->programs;
	const struct prefix_key key = prefix_key_of(written->key.instance, &written->key.prefix);

	bpf_map_delete_elem(programs->map.eids, &key);
	bpf_map_delete_elem(programs->map.eid_counters, &written->value.id);
	set_return_route(eids, written, (struct return_route){});
	discard(eids, written);
}

static struct written_eid *create(struct eids *eids, const struct eid *prefix)
{
	const struct programs *programs = ifaces_of(eids)->programs;
	struct written_eid *written = NEW(struct written_eid);

	written->key = *prefix;
	written->value.id = ++eids->last_id;
	written->value.bounds[0] = UINT16_MAX; /* unlike any real value */
	programs_zero(programs, programs->map.eid_counters, &written->value.id,
		      sizeof(struct stream_counters_value));
	TABLE_ADD(eids->table, written);
	return written;
}

static struct list *hold_list(struct eids *eids, const struct route *route)
{
	struct list *list = list_hold(eids->lists, route);

	if (!list)
		world_complain(
			eids->lists->adjacencies->world, COUNTER_LIST_LIMIT, clock_now(),
			"no room for a unicast RLOC: raise max-lists, max-copies or max-rlocs in [xtr]");
	return list;
}

static void store(struct eids *eids, struct written_eid *written, const struct eid_value *value)
{
	const struct prefix_key key = prefix_key_of(written->key.instance, &written->key.prefix);

	if (memcmp(value, &written->value, sizeof(*value)) == 0)
		return;
	if (bpf_map_update_elem(ifaces_of(eids)->programs->map.eids, &key, value, BPF_ANY))
		world_count(eids->lists->adjacencies->world, COUNTER_KERNEL_FAILED);
	else
		written->value = *value;
}

void eids_write(struct eids *eids, const struct eid *prefix)
{
	const struct eid_entry *entry = TABLE_FIND(eids->xtr->eids.entries, prefix);
	struct written_eid *written = TABLE_FIND(eids->table, prefix);
	const uint32_t stack = vif_of_own_address(eids, prefix),
		       vif = stack ?: vif_of_own_prefix(eids, prefix);
	struct list *lists[EID_CHOICES_MAX] = {};
	struct return_route way = {};
	struct eid_value value;

	if (!vif && !(entry && entry->published)) {
		if (written)
			erase(eids, written);
		return;
	}
	written = written ?: create(eids, prefix);
	value = (struct eid_value){ .kind = vif			   ? EID_LOCAL
					    : entry->locator_count ? EID_REMOTE
								   : EID_FOREIGN,
				    .id = written->value.id };
	if (vif) {
		const struct route route = stack ? route_to_stack(eids, prefix->instance, vif)
						 : (struct route){ .neighbours = vif_bit(vif) };

		lists[0] = hold_list(eids, &route);
		value.lists[0] = lists[0] ? lists[0]->id : 0;
		value.keep_ttl = vif_keeps_ttl(ifaces_of(eids), vif);
		value.is_own_address = stack;
	} else {
		for (uint32_t i = 0; i < entry->locator_count; i++)
			lists[i] = hold_list(eids,
					     &(struct route){ .rlocs = entry->locators[i].rloc });
		share_out(&eids->xtr->prober, entry, lists, &value);
		way = return_route_to(entry, eids->xtr->identity.settings, eids->lists->adjacencies,
				      eids->host);
	}
	value.native = !way.is_tunnelled;
	value.fails_rp_filter = way.fails_rp_filter;
	set_return_route(eids, written, way);
	store(eids, written, &value);
	replace_lists(eids, written, lists);
}

void eids_write_all(struct eids *eids)
{
	FOR_EACH(own, &eids->xtr->forwarding.prefixes) {
		eids_write(eids, &own->eid);
		FOR_EACH(entry, &eids->lists->adjacencies->links->addresses)
			if (prefix_contains(&own->eid.prefix, &entry->address))
				eids_write(eids, &(struct eid){ .instance = own->eid.instance,
								.prefix = prefix_of_host(
									&entry->address) });
	}
	TABLE_FOR_EACH(written, eids->table)
		eids_write(eids, &(struct eid){ .instance = written->key.instance,
						.prefix = written->key.prefix });
}

void eids_init(struct eids *eids, const struct xtr *xtr, struct lists *lists, struct host *host)
{
	*eids = (struct eids){ .xtr = xtr, .lists = lists, .host = host };
}

void eids_clear(struct eids *eids)
{
	TABLE_FOR_EACH(written, eids->table)
		discard(eids, written);
}

struct stream_counters_value eids_counters(const struct eids *eids, const struct eid *prefix)
{
	const struct written_eid *written = TABLE_FIND(eids->table, prefix);
	const struct programs *programs = ifaces_of(eids)->programs;
	struct stream_counters_value counters = {};

	if (written)
		programs_sum(programs, programs->map.eid_counters, &written->value.id, &counters,
			     sizeof(counters));
	return counters;
}

void eids_read_meters(struct eids *eids, struct instant now)
{
	TABLE_FOR_EACH(written, eids->table) {
		const struct stream_counters_value counted = eids_counters(eids, &written->key);

		meter_read(&written->meter, counted.packets, counted.bytes, now);
	}
}

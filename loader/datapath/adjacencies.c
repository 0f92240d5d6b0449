#include "datapath/adjacencies.h"

#include <errno.h>

#include <endian.h>

#include "wire/mtu_probe.h"

/* The BPF helpers that make room refuse longer packets. */
#define ENCAPSULATED_LENGTH_MAX 15000
_Static_assert(ENCAPSULATED_LENGTH_MAX <= MTU_PROBE_LENGTH_MAX, "every length can be probed");

void adjacencies_init(struct adjacencies *adjacencies, struct world *world,
		      const struct ifaces *ifaces, const struct links *links,
		      const address_list_t *own_rlocs)
{
	*adjacencies = (struct adjacencies){
		.world = world, .ifaces = ifaces, .links = links, .own_rlocs = own_rlocs
	};
	const uint32_t count = adjacencies_needed(adjacencies->ifaces->settings);
	adjacencies->slots = allocate(count, sizeof(struct slot *));
	spans_init(&adjacencies->indexes, count);
}

void adjacencies_clear(struct adjacencies *adjacencies)
{
	free(adjacencies->slots);
	spans_clear(&adjacencies->indexes);
}

static void take_link(const struct adjacencies *adjacencies, const struct link *link,
		      struct egress *egress)
{
	const struct iface *iface = ifaces_find(adjacencies->ifaces, link->ifindex);
	const enum adjacency_kind kind = egress->headers.kind;

	egress->headers.ifindex = link->ifindex;
	memcpy(egress->headers.source_mac, link->mac, sizeof(link->mac));
	egress->has_no_queue = link_is(link, "veth");
	if (iface && iface->xdp.transmits &&
	    (kind == ADJACENCY_RLOC || kind == ADJACENCY_SITE_LINK)) {
		egress->iface_generation = iface->generation;
		egress->xdp_burst = iface->xdp.burst;
		egress->xdp_width = iface->xdp.width;
	}
}

/*
 * The stack takes a packet of any size. Our ingress program passes the copy by, since it comes from
 * the link's own MAC address.
 */
static struct egress resolve_transparent(const struct iface *iface)
{
	struct egress egress = { .headers = { .kind = ADJACENCY_TRANSPARENT,
					      .ifindex = iface->link.ifindex },
				 .mtu = UINT16_MAX,
				 .is_for_host = true };

	memcpy(egress.headers.destination_mac, iface->link.mac, sizeof(iface->link.mac));
	memcpy(egress.headers.source_mac, iface->link.mac, sizeof(iface->link.mac));
	return egress;
}

static struct egress resolve_vif(const struct adjacencies *adjacencies,
				 const struct adjacency_key *key)
{
	const struct iface *iface = &adjacencies->ifaces->ifaces[key->vif - 1];
	struct egress egress = { .headers.kind = ADJACENCY_SITE_LINK,
				 .mtu = MIN(iface->link.mtu, UINT16_MAX) };

	if (!iface->attached || !iface->link.running)
		return (struct egress){ .state = ADJACENCY_LINK_DOWN };
	if (iface_is_transparent(iface))
		return resolve_transparent(iface);
	egress.is_for_host = iface_is_host(iface);
	if (key->delivery == DELIVER_TO_NEIGHBOUR && iface_is_host(iface))
		memcpy(egress.headers.destination_mac, iface->host_mac, sizeof(iface->host_mac));
	else if (key->delivery == DELIVER_TO_NEIGHBOUR)
		egress.headers.kind = ADJACENCY_SITE_NEIGHBOUR;
	else if (key->delivery == DELIVER_TO_STACK)
		egress.headers.kind = iface->rp_filter ? ADJACENCY_HOST_FILTERED : ADJACENCY_HOST;
	if (key->delivery == DELIVER_TO_STACK)
		memcpy(egress.headers.destination_mac, iface->link.mac, sizeof(iface->link.mac));
	take_link(adjacencies, &iface->link, &egress);
	return egress;
}

/* A neighbour that has failed stays failed while the kernel tries again, so XDP keeps the list. */
static enum adjacency_state resolve_neighbour(const struct adjacencies *adjacencies,
					      struct adjacency *adjacency,
					      const struct kernel_route *route)
{
	struct neighbour *next_hop = &adjacency->next_hop;

	if (next_hop->ifindex != route->ifindex ||
	    !address_equal(&next_hop->address, &route->next_hop))
		adjacency->neighbour_failed = false;
	*next_hop = (struct neighbour){ .ifindex = route->ifindex, .address = route->next_hop };
	neighbour_get(adjacencies->ifaces->netlink, next_hop);
	if (next_hop->state != NEIGHBOUR_RESOLVING)
		neighbour_use(adjacencies->ifaces->netlink, next_hop);
	/* A link without ARP has its answer at once, and sends no news of it. */
	if (next_hop->state == NEIGHBOUR_UNKNOWN)
		neighbour_get(adjacencies->ifaces->netlink, next_hop);
	if (next_hop->state < NEIGHBOUR_STALE)
		return adjacency->neighbour_failed ? ADJACENCY_NO_NEIGHBOUR : ADJACENCY_RESOLVING;
	adjacency->neighbour_failed = false;
	return ADJACENCY_READY;
}

static uint32_t narrower(uint32_t mtu, uint32_t other)
{
	return other ? MIN(mtu, other) : mtu;
}

static struct address source_for(const struct adjacencies *adjacencies, const struct address *rloc)
{
	FOR_EACH(own, adjacencies->own_rlocs)
		if (own->family == rloc->family)
			return *own;
	return (struct address){};
}

/* The sum is in the wire's byte order, as the programs add it to the header's other words. */
static __be16 sum_of_ipv4(const struct address *a, const struct address *b)
{
	uint8_t both[8];

	memcpy(both, a->bytes, 4);
	memcpy(both + 4, b->bytes, 4);
	return htobe16((uint16_t)~ip_checksum(both, sizeof(both)));
}

/* This returns our best RLOC of that family on this link, or else our best on any link. */
static struct address source_on(const struct adjacencies *adjacencies, uint32_t ifindex,
				const struct address *rloc)
{
	FOR_EACH(own, adjacencies->own_rlocs) {
		const struct link_address *held = links_find_address(adjacencies->links, own);

		if (own->family == rloc->family && held && held->ifindex == ifindex)
			return *own;
	}
	return source_for(adjacencies, rloc);
}

/*
 * The link whose underlay groups cover the group wins, then the link of our first RLOC, and then
 * any core link.
 */
const struct iface *adjacencies_iface_for_group(const struct adjacencies *adjacencies,
						const struct address *group)
{
	const struct address source = source_for(adjacencies, group);
	const struct link_address *held = links_find_address(adjacencies->links, &source);
	const struct iface *best = NULL;

	FOR_EACH_IFACE(iface, adjacencies->ifaces) {
		if (held && iface->settings &&
		    prefix_list_contains(&iface->settings->underlay_groups, group))
			return iface->link.running ? iface : NULL;
		if (held && iface->core && iface->link.running &&
		    (!best || iface->link.ifindex == held->ifindex))
			best = iface;
	}
	return best;
}

/* The kernel's routes for groups are not asked: on a [host] they lead into the overlay. */
static int route_to_group(const struct adjacencies *adjacencies, struct adjacency *adjacency,
			  struct kernel_route *route)
{
	const struct address *group = &adjacency->key.rloc;
	const struct iface *iface = adjacencies_iface_for_group(adjacencies, group);
	const uint8_t *tail = group->bytes + family_bytes(group->family) - 4;

	if (!iface)
		return -ENETUNREACH;
	*route = (struct kernel_route){ .ifindex = iface->link.ifindex,
					.next_hop = *group,
					.source = source_on(adjacencies, iface->link.ifindex,
							    group) };
	/* RFC 2464 §7 and RFC 1112 §6.4. */
	adjacency->next_hop = group->family == FAMILY_IPV6
				      ? (struct neighbour){ .ifindex = route->ifindex,
							    .address = *group,
							    .state = NEIGHBOUR_VALID,
							    .mac = { 0x33, 0x33, tail[0], tail[1],
								     tail[2], tail[3] } }
				      : (struct neighbour){ .ifindex = route->ifindex,
							    .address = *group,
							    .state = NEIGHBOUR_VALID,
							    .mac = { 1, 0, 0x5e, tail[1] & 0x7f,
								     tail[2], tail[3] } };
	return 0;
}

static struct egress resolve_rloc(struct adjacencies *adjacencies, struct adjacency *adjacency)
{
	const struct address *rloc = &adjacency->key.rloc;
	const struct address source = source_for(adjacencies, rloc);
	const uint32_t overhead =
		rloc->family == FAMILY_IPV6 ? ENCAP_OVERHEAD_IPV6 : ENCAP_OVERHEAD_IPV4;
	struct egress egress = {};
	struct kernel_route route;
	const struct link *link;
	uint32_t mtu;

	if (address_is_loopback(rloc) || links_find_address(adjacencies->links, rloc))
		return (struct egress){ .state = ADJACENCY_IS_US };
	if (address_is_multicast(rloc) ? route_to_group(adjacencies, adjacency, &route)
				       : route_get(adjacencies->ifaces->netlink, rloc, &source,
						   LISP_DATA_PORT, &route))
		return (struct egress){ .state = ADJACENCY_NO_ROUTE };
	link = links_find(adjacencies->links, route.ifindex);
	/* The ETRs beyond a border know it only by its RLOC in their own core. */
	if (adjacencies->ifaces->settings->is_border && source.family)
		route.source = source_on(adjacencies, route.ifindex, rloc);
	if (route.local || !link || !link->running || link->framing == FRAMING_OTHER)
		return (struct egress){ .state = route.local ? ADJACENCY_IS_US
							     : ADJACENCY_NO_ROUTE };
	if (strcmp(link->name, HOST_DEVICE) == 0) {
		adjacencies->looped = true;
		return (struct egress){ .state = ADJACENCY_NO_ROUTE };
	}
	if (link->framing == FRAMING_ETHERNET)
		egress.state = address_is_multicast(rloc)
				       ? ADJACENCY_READY
				       : resolve_neighbour(adjacencies, adjacency, &route);
	else
		adjacency->next_hop =
			(struct neighbour){ .ifindex = link->ifindex, .state = NEIGHBOUR_VALID };
	if (egress.state == ADJACENCY_NO_NEIGHBOUR)
		return egress;

	egress.headers = (struct adjacency_value){
		.kind = egress.state == ADJACENCY_READY ? ADJACENCY_RLOC
							: ADJACENCY_RLOC_UNRESOLVED,
		.rloc = map_address_of(rloc),
		.source = map_address_of(&route.source),
		.address_sum = sum_of_ipv4(rloc, &route.source),
		.outer_family = rloc->family == FAMILY_IPV6 ? OUTER_IPV6 : OUTER_IPV4,
		.overhead = (uint8_t)overhead,
	};
	memcpy(egress.headers.destination_mac, adjacency->next_hop.mac,
	       sizeof(adjacency->next_hop.mac));
	adjacency->route_has_mtu = route.mtu;
	mtu = narrower(narrower(MIN(link->mtu, ENCAPSULATED_LENGTH_MAX), route.mtu),
		       adjacency->path_mtu);
	egress.mtu =
		MAX(narrower(mtu, adjacencies->ifaces->settings->core_mtu), overhead) - overhead;
	take_link(adjacencies, link, &egress);
	return egress;
}

static void discard_if_unused(struct adjacencies *adjacencies, struct adjacency *adjacency)
{
	if (adjacency->lists || !LIST_EMPTY(&adjacency->slots))
		return;
	TABLE_REMOVE(adjacencies->table, adjacency);
	free(adjacency);
}

static bool resolve(struct adjacencies *adjacencies, struct adjacency *adjacency)
{
	const struct egress egress = adjacency->key.vif ? resolve_vif(adjacencies, &adjacency->key)
							: resolve_rloc(adjacencies, adjacency);

	if (memcmp(&egress, &adjacency->egress, sizeof(egress)) == 0)
		return false;
	if (memcmp(&egress.headers, &adjacency->egress.headers, sizeof(egress.headers)) != 0)
		adjacency->slot = NULL;
	adjacency->egress = egress;
	if (!adjacency->key.vif)
		log_event("rloc", "RLOC %s is %s", address_text(&adjacency->key.rloc).text,
			  adjacency_state_text(adjacency));
	adjacency->changed = true;
	return true;
}

struct adjacency *adjacency_hold(struct adjacencies *adjacencies, const struct adjacency_key *key)
{
	struct adjacency *adjacency = TABLE_FIND(adjacencies->table, key);

	if (!key->vif && !(adjacency && adjacency->lists)) {
		if (adjacencies->rloc_count >= adjacencies->ifaces->settings->max_rlocs)
			return NULL;
		adjacencies->rloc_count++;
	}
	if (!adjacency) {
		adjacency = NEW(struct adjacency);
		adjacency->key = *key;
		TABLE_ADD(adjacencies->table, adjacency);
		resolve(adjacencies, adjacency);
		adjacency->changed = false;
	}
	adjacency->lists++;
	return adjacency;
}

void adjacency_release(struct adjacencies *adjacencies, struct adjacency *adjacency)
{
	if (!--adjacency->lists && !adjacency->key.vif)
		adjacencies->rloc_count--;
	discard_if_unused(adjacencies, adjacency);
}

static bool create_slot(struct adjacencies *adjacencies, struct adjacency *adjacency)
{
	const struct programs *programs = adjacencies->ifaces->programs;
	uint32_t index;

	if (!spans_take(&adjacencies->indexes, 1, &index))
		return false;
	if (programs_zero(programs, programs->map.output_counters, &index,
			  sizeof(adjacency->retired)) ||
	    bpf_map_update_elem(programs->map.outputs, &index, &adjacency->egress.headers,
				BPF_ANY)) {
		world_count(adjacencies->world, COUNTER_KERNEL_FAILED);
		spans_give_back(&adjacencies->indexes, index, 1);
		return false;
	}
	adjacency->slot = adjacencies->slots[index] = NEW(struct slot);
	*adjacency->slot = (struct slot){ .adjacency = adjacency, .index = index };
	LIST_INSERT_HEAD(&adjacency->slots, adjacency->slot, siblings);
	return true;
}

bool slot_hold(struct adjacencies *adjacencies, struct adjacency *adjacency, uint32_t *index)
{
	if (!adjacency->slot && !create_slot(adjacencies, adjacency))
		return false;
	adjacency->slot->references++;
	*index = adjacency->slot->index;
	return true;
}

static void add_counters(const struct adjacencies *adjacencies, const struct slot *slot,
			 struct adjacency_counters_value *total)
{
	const struct programs *programs = adjacencies->ifaces->programs;
	struct adjacency_counters_value counted;

	programs_sum(programs, programs->map.output_counters, &slot->index, &counted,
		     sizeof(counted));
	total->copies += counted.copies;
	total->bytes += counted.bytes;
	total->lost += slot->in_vain ? counted.copies : counted.lost;
}

void slot_release(struct adjacencies *adjacencies, uint32_t index)
{
	struct slot *slot = adjacencies->slots[index];
	struct adjacency *adjacency = slot->adjacency;

	if (--slot->references)
		return;
	add_counters(adjacencies, slot, &adjacency->retired);
	/* The element is cleared only so that a dump of the map shows what is in use. */
	bpf_map_update_elem(adjacencies->ifaces->programs->map.outputs, &index,
			    &(struct adjacency_value){}, BPF_ANY);
	if (adjacency->slot == slot)
		adjacency->slot = NULL;
	LIST_REMOVE(slot, siblings);
	spans_give_back(&adjacencies->indexes, index, 1);
	free(slot);
	discard_if_unused(adjacencies, adjacency);
}

bool adjacencies_resolve_all(struct adjacencies *adjacencies)
{
	bool changed = false;

	TABLE_FOR_EACH(adjacency, adjacencies->table)
		changed |= resolve(adjacencies, adjacency);
	return changed;
}

bool adjacencies_receive_neighbour(struct adjacencies *adjacencies,
				   const struct neighbour *neighbour)
{
	const bool usable = neighbour->state >= NEIGHBOUR_STALE;
	bool changed = false;

	TABLE_FOR_EACH(adjacency, adjacencies->table) {
		if (adjacency->next_hop.ifindex != neighbour->ifindex ||
		    !address_equal(&adjacency->next_hop.address, &neighbour->address))
			continue;
		/*
		 * We note the failure now, and not when resolve() asks the kernel again. By then
		 * another copy may have restarted the kernel's attempts.
		 */
		if (neighbour->state == NEIGHBOUR_FAILED &&
		    adjacency->egress.state == ADJACENCY_RESOLVING) {
			adjacency->neighbour_failed = true;
			if (adjacency->slot)
				adjacency->slot->in_vain = true;
		}
		if (!usable || neighbour->state == NEIGHBOUR_STALE ||
		    adjacency->egress.state != ADJACENCY_READY ||
		    memcmp(adjacency->next_hop.mac, neighbour->mac, sizeof(neighbour->mac)) != 0)
			changed |= resolve(adjacencies, adjacency);
	}
	return changed;
}

bool adjacencies_set_path_mtu(struct adjacencies *adjacencies, const struct address *rloc,
			      uint32_t mtu, struct instant until)
{
	struct adjacency *adjacency = adjacencies_find_rloc(adjacencies, rloc);

	if (!adjacency)
		return false;
	adjacency->path_mtu = mtu;
	adjacency->path_mtu_expires = until;
	return resolve(adjacencies, adjacency);
}

bool adjacencies_retry(struct adjacencies *adjacencies, struct instant now)
{
	/* A routing loop forces a refresh, so that the learned route behind it makes way. */
	bool changed = adjacencies->looped;

	adjacencies->looped = false;
	TABLE_FOR_EACH(adjacency, adjacencies->table) {
		const bool mtu_expired = (adjacency->path_mtu || adjacency->route_has_mtu) &&
					 !instant_before(now, adjacency->path_mtu_expires);
		const struct adjacency_counters_value counted =
			adjacency_counters(adjacencies, adjacency);

		meter_read(&adjacency->meter, counted.copies, counted.bytes, now);
		if (mtu_expired) {
			adjacency->path_mtu = 0;
			adjacency->path_mtu_expires =
				instant_add(now, adjacencies->ifaces->settings->path_mtu_timeout);
		}
		if (mtu_expired || adjacency->egress.state == ADJACENCY_RESOLVING ||
		    adjacency->egress.state == ADJACENCY_NO_NEIGHBOUR)
			changed |= resolve(adjacencies, adjacency);
	}
	return changed;
}

struct adjacency_counters_value adjacency_counters(const struct adjacencies *adjacencies,
						   const struct adjacency *adjacency)
{
	struct adjacency_counters_value total = adjacency->retired;
	const struct slot *slot;

	LIST_FOREACH(slot, &adjacency->slots, siblings)
		add_counters(adjacencies, slot, &total);
	return total;
}

const char *adjacency_state_text(const struct adjacency *adjacency)
{
	static const char *const texts[] = {
		[ADJACENCY_READY] = "ready",
		[ADJACENCY_RESOLVING] = "resolving",
		[ADJACENCY_NO_NEIGHBOUR] = "no neighbour",
		[ADJACENCY_NO_ROUTE] = "no route",
		[ADJACENCY_IS_US] = "this node",
		[ADJACENCY_LINK_DOWN] = "link down",
	};

	return texts[adjacency->egress.state];
}

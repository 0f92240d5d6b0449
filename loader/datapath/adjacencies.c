#include "datapath/adjacencies.h"

#include <errno.h>

#include <endian.h>

#include "wire/ip.h"

/* The helpers that make room refuse longer packets. */
#define ENCAPSULATED_LENGTH_MAX 15000

/* These keep a forged ICMP message from shredding a stream. */
#define PATH_MTU_MIN_IPV4 576
#define PATH_MTU_MIN_IPV6 1280

void outputs_init(struct outputs *outputs)
{
	const uint32_t count = outputs_needed(outputs->ports->settings);

	outputs->slots = allocate(count, sizeof(struct slot *));
	spans_init(&outputs->indexes, count);
}

void outputs_clear(struct outputs *outputs)
{
	free(outputs->slots);
	spans_clear(&outputs->indexes);
}

static void take_link(const struct outputs *outputs, const struct link *link, struct egress *egress)
{
	const struct port *port = ports_find(outputs->ports, link->ifindex);
	const enum output_kind kind = egress->headers.kind;

	egress->headers.ifindex = link->ifindex;
	memcpy(egress->headers.source_mac, link->mac, sizeof(link->mac));
	egress->has_no_queue = link_is(link, "veth");
	if (port && port->xdp.transmits && (kind == OUTPUT_RLOC || kind == OUTPUT_SITE_LINK)) {
		egress->port_generation = port->generation;
		egress->xdp_burst = port->xdp.burst;
		egress->xdp_width = port->xdp.width;
	}
}

/* The stack takes a packet of any size, and from the link's own MAC address we pass it by. */
static struct egress resolve_transparent(const struct port *port)
{
	struct egress egress = { { OUTPUT_TRANSPARENT, port->link.ifindex },
				 .mtu = UINT16_MAX,
				 .is_for_host = true };

	memcpy(egress.headers.destination_mac, port->link.mac, sizeof(port->link.mac));
	memcpy(egress.headers.source_mac, port->link.mac, sizeof(port->link.mac));
	return egress;
}

static struct egress resolve_site(const struct outputs *outputs, const struct output_key *key)
{
	const struct port *port = &outputs->ports->ports[key->site - 1];
	struct egress egress = { .headers.kind = OUTPUT_SITE_LINK,
				 .mtu = MIN(port->link.mtu, UINT16_MAX) };

	if (!port->attached || !port->link.running)
		return (struct egress){ .state = OUTPUT_LINK_DOWN };
	if (port_is_transparent(port))
		return resolve_transparent(port);
	egress.is_for_host = port_is_host(port);
	if (key->delivery == DELIVER_TO_NEIGHBOUR && port_is_host(port))
		memcpy(egress.headers.destination_mac, port->host_mac, sizeof(port->host_mac));
	else if (key->delivery == DELIVER_TO_NEIGHBOUR)
		egress.headers.kind = OUTPUT_SITE_NEIGHBOUR;
	else if (key->delivery == DELIVER_TO_STACK)
		egress.headers.kind = port->rp_filter ? OUTPUT_HOST_FILTERED : OUTPUT_HOST;
	if (key->delivery == DELIVER_TO_STACK)
		memcpy(egress.headers.destination_mac, port->link.mac, sizeof(port->link.mac));
	take_link(outputs, &port->link, &egress);
	return egress;
}

/* A neighbour that has failed stays failed while the kernel tries again, so XDP keeps the list. */
static enum output_state resolve_neighbour(const struct outputs *outputs, struct output *output,
					   const struct kernel_route *route)
{
	struct neighbour *next_hop = &output->next_hop;

	if (next_hop->ifindex != route->ifindex ||
	    !address_equal(&next_hop->address, &route->next_hop))
		output->neighbour_failed = false;
	*next_hop = (struct neighbour){ .ifindex = route->ifindex, .address = route->next_hop };
	neighbour_get(outputs->ports->netlink, next_hop);
	if (next_hop->state != NEIGHBOUR_RESOLVING)
		neighbour_use(outputs->ports->netlink, next_hop);
	/* A link without ARP has its answer at once, and sends no news of it. */
	if (next_hop->state == NEIGHBOUR_UNKNOWN)
		neighbour_get(outputs->ports->netlink, next_hop);
	if (next_hop->state < NEIGHBOUR_STALE)
		return output->neighbour_failed ? OUTPUT_NO_NEIGHBOUR : OUTPUT_RESOLVING;
	output->neighbour_failed = false;
	return OUTPUT_READY;
}

static uint32_t narrower(uint32_t mtu, uint32_t other)
{
	return other ? MIN(mtu, other) : mtu;
}

static struct address source_for(const struct outputs *outputs, const struct address *rloc)
{
	FOR_EACH(own, outputs->own_rlocs)
		if (own->family == rloc->family)
			return *own;
	return (struct address){};
}

/* In the wire's byte order, as the programs add it to the header's other words. */
static __be16 sum_of_ipv4(const struct address *a, const struct address *b)
{
	uint8_t both[8];

	memcpy(both, a->bytes, 4);
	memcpy(both + 4, b->bytes, 4);
	return htobe16((uint16_t)~ip_checksum(both, sizeof(both)));
}

/* Our best RLOC of the group's family that the link holds; else the best that any does. */
static struct address source_on(const struct outputs *outputs, const struct port *port,
				const struct address *group)
{
	FOR_EACH(own, outputs->own_rlocs) {
		const struct link_address *held = links_find_address(outputs->links, own);

		if (own->family == group->family && held && held->ifindex == port->link.ifindex)
			return *own;
	}
	return source_for(outputs, group);
}

/* The one whose range has it; or else that of our first RLOC. */
const struct port *outputs_port_for_group(const struct outputs *outputs,
					  const struct address *group)
{
	const struct address source = source_for(outputs, group);
	const struct link_address *held = links_find_address(outputs->links, &source);
	const struct prefix host = prefix_of_host(group);
	const struct port *best = NULL;

	FOR_EACH_PORT(port, outputs->ports) {
		if (held && port->settings &&
		    prefix_list_covers(&port->settings->underlay_groups, &host))
			return port->link.running ? port : NULL;
		if (held && port->core && port->link.running &&
		    (!best || port->link.ifindex == held->ifindex))
			best = port;
	}
	return best;
}

/* The kernel's routes for groups are not asked: on a [host] they lead into the overlay. */
static int route_to_group(const struct outputs *outputs, struct output *output,
			  struct kernel_route *route)
{
	const struct address *group = &output->key.rloc;
	const struct port *port = outputs_port_for_group(outputs, group);
	const uint8_t *tail = group->bytes + family_bytes(group->family) - 4;

	if (!port)
		return -ENETUNREACH;
	*route = (struct kernel_route){ port->link.ifindex, *group,
					source_on(outputs, port, group) };
	/* RFC 2464 §7 and RFC 1112 §6.4. */
	output->next_hop =
		group->family == FAMILY_IPV6
			? (struct neighbour){ route->ifindex,
					      *group,
					      NEIGHBOUR_VALID,
					      { 0x33, 0x33, tail[0], tail[1], tail[2], tail[3] } }
			: (struct neighbour){ route->ifindex,
					      *group,
					      NEIGHBOUR_VALID,
					      { 1, 0, 0x5e, tail[1] & 0x7f, tail[2], tail[3] } };
	return 0;
}

static struct egress resolve_rloc(struct outputs *outputs, struct output *output)
{
	const struct address *rloc = &output->key.rloc;
	const struct address source = source_for(outputs, rloc);
	const uint32_t overhead =
		rloc->family == FAMILY_IPV6 ? TUNNEL_OVERHEAD_IPV6 : TUNNEL_OVERHEAD_IPV4;
	struct egress egress = {};
	struct kernel_route route;
	const struct link *link;
	uint32_t mtu;

	if (address_is_loopback(rloc) || links_find_address(outputs->links, rloc))
		return (struct egress){ .state = OUTPUT_IS_US };
	if (address_is_multicast(rloc)
		    ? route_to_group(outputs, output, &route)
		    : route_get(outputs->ports->netlink, rloc, &source, LISP_DATA_PORT, &route))
		return (struct egress){ .state = OUTPUT_NO_ROUTE };
	link = links_find(outputs->links, route.ifindex);
	if (route.local || !link || !link->running || link->framing == FRAMING_OTHER)
		return (struct egress){ .state = route.local ? OUTPUT_IS_US : OUTPUT_NO_ROUTE };
	if (strcmp(link->name, HOST_DEVICE) == 0) {
		outputs->looped = true;
		return (struct egress){ .state = OUTPUT_NO_ROUTE };
	}
	if (link->framing == FRAMING_ETHERNET)
		egress.state = address_is_multicast(rloc)
				       ? OUTPUT_READY
				       : resolve_neighbour(outputs, output, &route);
	else
		output->next_hop =
			(struct neighbour){ .ifindex = link->ifindex, .state = NEIGHBOUR_VALID };
	if (egress.state == OUTPUT_NO_NEIGHBOUR)
		return egress;

	egress.headers = (struct output_value){
		.kind = egress.state == OUTPUT_READY ? OUTPUT_RLOC : OUTPUT_RLOC_UNRESOLVED,
		.rloc = map_address_of(rloc),
		.source = map_address_of(&route.source),
		.address_sum = sum_of_ipv4(rloc, &route.source),
		.overhead = overhead,
	};
	memcpy(egress.headers.destination_mac, output->next_hop.mac, sizeof(output->next_hop.mac));
	output->route_has_mtu = route.mtu;
	mtu = narrower(narrower(MIN(link->mtu, ENCAPSULATED_LENGTH_MAX), route.mtu),
		       output->path_mtu);
	egress.mtu = MAX(narrower(mtu, outputs->ports->settings->core_mtu), overhead) - overhead;
	take_link(outputs, link, &egress);
	return egress;
}

static void discard_if_unused(struct outputs *outputs, struct output *output)
{
	if (output->lists || !LIST_EMPTY(&output->slots))
		return;
	outputs->rloc_count -= !output->key.site;
	TABLE_REMOVE(outputs->table, output);
	free(output);
}

static bool resolve(struct outputs *outputs, struct output *output)
{
	const struct egress egress = output->key.site ? resolve_site(outputs, &output->key)
						      : resolve_rloc(outputs, output);

	if (memcmp(&egress, &output->egress, sizeof(egress)) == 0)
		return false;
	if (memcmp(&egress.headers, &output->egress.headers, sizeof(egress.headers)) != 0)
		output->slot = NULL;
	output->egress = egress;
	if (!output->key.site)
		log_event("rloc", "RLOC %s is %s", address_text(&output->key.rloc).text,
			  output_state_text(output));
	output->changed = true;
	return true;
}

struct output *output_hold(struct outputs *outputs, const struct output_key *key)
{
	struct output *output = TABLE_FIND(outputs->table, key);

	if (!output) {
		if (!key->site && outputs->rloc_count >= outputs->ports->settings->max_rlocs)
			return NULL;
		output = NEW(struct output);
		output->key = *key;
		outputs->rloc_count += !key->site;
		TABLE_ADD(outputs->table, output);
		resolve(outputs, output);
		output->changed = false;
	}
	output->lists++;
	return output;
}

void output_release(struct outputs *outputs, struct output *output)
{
	output->lists--;
	discard_if_unused(outputs, output);
}

static bool create_slot(struct outputs *outputs, struct output *output)
{
	const struct programs *programs = outputs->ports->programs;
	uint32_t index;

	if (!spans_take(&outputs->indexes, 1, &index))
		return false;
	if (programs_zero(programs, programs->map.output_counters, &index,
			  sizeof(output->retired)) ||
	    bpf_map_update_elem(programs->map.outputs, &index, &output->egress.headers, BPF_ANY)) {
		world_count(outputs->world, COUNTER_KERNEL_FAILED);
		spans_give_back(&outputs->indexes, index, 1);
		return false;
	}
	output->slot = outputs->slots[index] = NEW(struct slot);
	*output->slot = (struct slot){ .output = output, .index = index };
	LIST_INSERT_HEAD(&output->slots, output->slot, siblings);
	return true;
}

bool slot_hold(struct outputs *outputs, struct output *output, uint32_t *index)
{
	if (!output->slot && !create_slot(outputs, output))
		return false;
	output->slot->references++;
	*index = output->slot->index;
	return true;
}

static void add_counters(const struct outputs *outputs, const struct slot *slot,
			 struct output_counters_value *total)
{
	const struct programs *programs = outputs->ports->programs;
	struct output_counters_value counted;

	programs_sum(programs, programs->map.output_counters, &slot->index, &counted,
		     sizeof(counted));
	total->copies += counted.copies;
	total->bytes += counted.bytes;
	total->lost += slot->in_vain ? counted.copies : counted.lost;
}

void slot_release(struct outputs *outputs, uint32_t index)
{
	struct slot *slot = outputs->slots[index];
	struct output *output = slot->output;

	if (--slot->references)
		return;
	add_counters(outputs, slot, &output->retired);
	/* Only so that a dump of the map shows what is in use. */
	bpf_map_update_elem(outputs->ports->programs->map.outputs, &index, &(struct output_value){},
			    BPF_ANY);
	if (output->slot == slot)
		output->slot = NULL;
	LIST_REMOVE(slot, siblings);
	spans_give_back(&outputs->indexes, index, 1);
	free(slot);
	discard_if_unused(outputs, output);
}

bool outputs_resolve_all(struct outputs *outputs)
{
	bool changed = false;

	TABLE_FOR_EACH(output, outputs->table)
		changed |= resolve(outputs, output);
	return changed;
}

bool outputs_hear_neighbour(struct outputs *outputs, const struct neighbour *neighbour)
{
	const bool usable = neighbour->state >= NEIGHBOUR_STALE;
	bool changed = false;

	TABLE_FOR_EACH(output, outputs->table) {
		if (output->next_hop.ifindex != neighbour->ifindex ||
		    !address_equal(&output->next_hop.address, &neighbour->address))
			continue;
		/*
		 * Not when asked again:
		 * by then another copy may have restarted the kernel's attempts.
		 */
		if (neighbour->state == NEIGHBOUR_FAILED &&
		    output->egress.state == OUTPUT_RESOLVING) {
			output->neighbour_failed = true;
			if (output->slot)
				output->slot->in_vain = true;
		}
		if (!usable || neighbour->state == NEIGHBOUR_STALE ||
		    output->egress.state != OUTPUT_READY ||
		    memcmp(output->next_hop.mac, neighbour->mac, sizeof(neighbour->mac)) != 0)
			changed |= resolve(outputs, output);
	}
	return changed;
}

static void set_path_mtu(const struct outputs *outputs, struct output *output, uint32_t mtu,
			 struct instant now)
{
	output->path_mtu = mtu;
	output->path_mtu_expires = instant_add(now, outputs->ports->settings->path_mtu_timeout);
}

bool outputs_hear_too_big(struct outputs *outputs, const struct address *rloc, uint32_t mtu,
			  struct instant now)
{
	struct output *output = TABLE_FIND(outputs->table, &(struct output_key){ .rloc = *rloc });

	mtu = MAX(mtu, rloc->family == FAMILY_IPV6 ? PATH_MTU_MIN_IPV6 : PATH_MTU_MIN_IPV4);
	if (!output || mtu >= output->egress.mtu + output->egress.headers.overhead)
		return false;
	log_info("the path to RLOC %s has an MTU of %u", address_text(rloc).text, mtu);
	set_path_mtu(outputs, output, mtu, now);
	return resolve(outputs, output);
}

bool outputs_retry(struct outputs *outputs, struct instant now)
{
	bool changed = outputs->looped; /* so that a learned route makes way */

	outputs->looped = false;
	TABLE_FOR_EACH(output, outputs->table) {
		const bool mtu_expired = (output->path_mtu || output->route_has_mtu) &&
					 !instant_before(now, output->path_mtu_expires);
		const struct output_counters_value counted = output_counters(outputs, output);

		meter_read(&output->meter, counted.copies, counted.bytes, now);
		if (mtu_expired)
			set_path_mtu(outputs, output, 0, now);
		if (mtu_expired || output->egress.state == OUTPUT_RESOLVING ||
		    output->egress.state == OUTPUT_NO_NEIGHBOUR)
			changed |= resolve(outputs, output);
	}
	return changed;
}

struct output_counters_value output_counters(const struct outputs *outputs,
					     const struct output *output)
{
	struct output_counters_value total = output->retired;
	const struct slot *slot;

	LIST_FOREACH(slot, &output->slots, siblings)
		add_counters(outputs, slot, &total);
	return total;
}

const char *output_state_text(const struct output *output)
{
	static const char *const texts[] = {
		[OUTPUT_READY] = "ready",
		[OUTPUT_RESOLVING] = "resolving",
		[OUTPUT_NO_NEIGHBOUR] = "no neighbour",
		[OUTPUT_NO_ROUTE] = "no route",
		[OUTPUT_IS_US] = "this node",
		[OUTPUT_LINK_DOWN] = "link down",
	};

	return texts[output->egress.state];
}

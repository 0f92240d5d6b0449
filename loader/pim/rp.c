/*
 * Registers at the RP (RFC 7761 §4.4.2), and the switch to the source's own tree.
 *
 * For a moment each packet comes both ways, and either may lead. So the packets of the source's
 * tree go by way of the daemon too, until the first of them shows where the two streams meet.
 */
#include "base/log.h"
#include "forwarding/olists.h"
#include "pim/tree.h"

#define FINGERPRINTS_KEPT 1024
/*
 * The slower way gets this long to catch up. The source's tree also gets this long after the last
 * Register to show itself.
 */
#define OVERLAP_TIME (2 * SECOND)

enum switch_state {
	SWITCH_REGISTERS_ONLY,
	SWITCH_REGISTERS_LEAD, /* The source's tree repeats what we have forwarded. */
	SWITCH_REGISTERS_LAG,  /* Registers still bring packets older than the first native one. */
};

struct switchover {
	enum switch_state state;
	struct instant ends;
	uint32_t forwarded;
	uint32_t repeats_left;
	uint32_t first_native;
	uint32_t fingerprints[FINGERPRINTS_KEPT]; /* a ring of the registered packets' fingerprints
						   */
};

/* The hash leaves out what routers change or leave unfinished: the IP header and a UDP checksum. */
static uint32_t fingerprint(struct reader packet)
{
	struct ip_header ip;
	struct reader payload;

	if (ip_decode(packet, &ip, &payload))
		return 0;
	read_skip(&payload, MIN(payload.left, UDP_HEADER_LENGTH));
	return payload.left ? hash_bytes(payload.next, payload.left) : 0;
}

bool rp_has_only_registers(const struct pim_tree *tree)
{
	return tree->switchover && tree->switchover->state == SWITCH_REGISTERS_ONLY;
}

bool rp_diverts(const struct pim_tree *tree)
{
	return tree->switchover && tree->switchover->state != SWITCH_REGISTERS_LAG;
}

static void end_switchover(struct pim_tree *tree)
{
	free(tree->switchover);
	tree->switchover = NULL;
	tree_reroute(tree);
}

/*
 * This counts the registered packets that we have forwarded, starting from the latest packet with
 * that fingerprint. It returns 0 if no packet has the fingerprint.
 */
static uint32_t lead_over(const struct switchover *switchover, uint32_t print)
{
	for (uint32_t lead = 1; lead <= MIN(switchover->forwarded, FINGERPRINTS_KEPT); lead++)
		if (switchover->fingerprints[(switchover->forwarded - lead) % FINGERPRINTS_KEPT] ==
		    print)
			return lead;
	return 0;
}

bool rp_admits(struct pim_tree *tree, struct reader packet, struct instant now)
{
	struct switchover *switchover = tree->switchover;
	uint32_t print, lead;

	if (!rp_diverts(tree))
		return true;
	print = fingerprint(packet);
	lead = lead_over(switchover, print);
	if (switchover->state == SWITCH_REGISTERS_ONLY) {
		log_event("pim", "%s has switched to its own tree", sg_text(&tree->key).text);
		switchover->state = lead ? SWITCH_REGISTERS_LEAD : SWITCH_REGISTERS_LAG;
		switchover->repeats_left = lead;
		switchover->first_native = print;
		switchover->ends = instant_add(now, OVERLAP_TIME);
		tree->on_source_tree = true;
		tree_reroute(tree);
	}
	if (switchover->state == SWITCH_REGISTERS_LEAD && (!lead || !--switchover->repeats_left))
		end_switchover(tree);
	return !lead;
}

static bool is_unwanted(const struct pim_tree *tree)
{
	const struct forwarding *table = &tree->pim->xtr->forwarding;

	return forwarding_is_mapped(table, &tree->key) &&
	       !other_sites_want(tree->pim, &tree->key) && !forwarding_links(table, &tree->key);
}

/* If we had joined before the source began, its packets may be here already. */
static void begin_switchover(struct pim_tree *tree)
{
	struct traffic *traffic = tree->pim->xtr->holder.traffic;

	tree->switchover = NEW(struct switchover);
	tree_reroute(tree);
	traffic->write_route(traffic, &tree->key);
	if (tree->joined.link && traffic->packets(traffic, &tree->key) != tree->register_packets) {
		tree->on_source_tree = true;
		end_switchover(tree);
	}
}

static void take_packet(struct pim_tree *tree, struct reader packet, struct instant now)
{
	struct switchover *switchover;

	if (!tree->switchover && !tree->on_source_tree && !is_unwanted(tree))
		begin_switchover(tree);
	switchover = tree->switchover;
	if (!switchover || switchover->state == SWITCH_REGISTERS_LEAD)
		return;
	if (switchover->state == SWITCH_REGISTERS_ONLY) {
		switchover->fingerprints[switchover->forwarded++ % FINGERPRINTS_KEPT] =
			fingerprint(packet);
		switchover->ends = instant_add(now, OVERLAP_TIME);
	} else if (fingerprint(packet) == switchover->first_native) {
		end_switchover(tree);
		return;
	}
	tree->pim->ops->forward(tree->pim, &tree->key, source_vif(tree->pim, &tree->key), packet,
				now);
}

void rp_receive_register(struct pim_link *link, const struct ip_header *ip,
			 const struct pim_message *message, struct instant now)
{
	struct pim *pim = link->pim;
	const struct sg sg = { .instance = link->interface.instance,
			       .source = message->source,
			       .group = message->group };
	const struct address *rp = rp_of(pim, &sg);
	uint8_t buffer[PIM_MESSAGE_MAX];
	struct writer stop = writer_of(buffer, sizeof(buffer));

	if (!rp || !address_equal(rp, &ip->destination) || !address_is_unicast(&sg.source) ||
	    !source_vif(pim, &sg)) {
		world_complain(pim->world, COUNTER_PIM_IGNORED, now,
			       "%s: a Register of %s from %s: %s", link->interface.name,
			       sg_text(&sg).text, address_text(&ip->source).text,
			       rp && address_equal(rp, &ip->destination)
				       ? "add its source to eid-prefix"
				       : "add that address and group to an [rp]");
	} else {
		struct pim_tree *tree = tree_obtain(pim, &sg);

		tree->on_source_tree |= route_to(pim, &sg.source).connected;
		if (message->registered.left)
			take_packet(tree, message->registered, now);
		if (!tree->switchover)
			map_cache_want(&pim->xtr->cache, &sg, now);
		if (!message->registered.left && tree->joined.link && !tree->switchover)
			tree->on_source_tree |=
				pim->xtr->holder.traffic->packets(pim->xtr->holder.traffic, &sg) !=
				tree->register_packets;
		if (!tree->on_source_tree && !is_unwanted(tree))
			return;
	}
	pim_encode_register_stop(&stop, &sg);
	link_send_to(link, &ip->destination, &ip->source, &stop);
}

struct instant rp_settle(struct pim_tree *tree, struct instant now)
{
	struct traffic *traffic = tree->pim->xtr->holder.traffic;

	if (tree->switchover && is_due(tree->switchover->ends, now)) {
		end_switchover(tree);
		/* Packets that we forwarded ourselves must not be taken for the source's tree. */
		tree->register_packets = traffic->packets(traffic, &tree->key);
	}
	return tree->switchover ? tree->switchover->ends : NEVER;
}

/*
 * We send Registers as a source's DR, where the RP is another router (RFC 7761 §4.4.1). Meanwhile
 * the stream goes by way of the daemon, so an RP that never sends a Register-Stop gets Registers
 * only briefly.
 */
#include "pim/tree.h"

#define SENDING_TIME_MAX (2 * SECOND)
#define PROBE_TIME (5 * SECOND)
#define PACKET_LENGTH_MAX 65535

/* This returns the link toward the RP if we are the router that must register, or else NULL. */
static const struct pim_link *way_to_rp(const struct pim_tree *tree)
{
	struct pim *pim = tree->pim;
	const enum family family = tree->key.group.family;
	const struct address *rp = sg_is_any_source(&tree->key) ? NULL : rp_of(pim, &tree->key);
	const struct pim_link *link =
		rp ? pim_link_of(pim, source_vif(pim, &tree->key), family) : NULL;

	if (!link || !pim_is_dr(link) || !route_to(pim, &tree->key.source).connected ||
	    address_equal(rp, &tree->key.source))
		return NULL;
	return pim_link_of(pim, route_to(pim, rp).vif, family);
}

static void send_register(const struct pim_tree *tree, struct reader packet)
{
	const struct pim_link *link = way_to_rp(tree);
	const struct pim_interface *interface = &link->interface;
	uint8_t buffer[PACKET_LENGTH_MAX];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	pim_encode_register(&writer, &tree->key, packet);
	/*
	 * In IPv6 our primary address is link-local, and the Register-Stop must find its way back.
	 */
	link_send_to(link,
		     address_is_link_local(&interface->address) && interface->secondary_count
			     ? interface->secondaries
			     : &interface->address,
		     rp_of(tree->pim, &tree->key), &writer);
}

static void enter(struct pim_tree *tree, enum register_state state, struct instant until)
{
	struct traffic *traffic = tree->pim->xtr->holder.traffic;

	tree->register_state = state;
	tree->register_until = until;
	tree->register_packets = traffic->packets(traffic, &tree->key);
	tree_reroute(tree);
}

static void stop(struct pim_tree *tree, struct instant now)
{
	const duration_t suppression = tree->pim->settings->register_suppression;

	enter(tree, REGISTER_STOPPED,
	      instant_add(now, world_jitter(tree->pim->world,
					    suppression - MIN(PROBE_TIME, suppression / 2))));
}

void dr_receive_data(struct pim_tree *tree, struct reader packet, struct instant now)
{
	if (!way_to_rp(tree))
		return;
	if (tree->register_state <= REGISTER_ARMED)
		enter(tree, REGISTER_SENDING, instant_add(now, SENDING_TIME_MAX));
	if (tree->register_state == REGISTER_SENDING)
		send_register(tree, packet);
}

void dr_receive_stop(struct pim_link *link, const struct ip_header *ip,
		     const struct pim_message *message, struct instant now)
{
	const struct sg sg = { .instance = link->interface.instance,
			       .source = message->source,
			       .group = message->group };
	const struct address *rp = rp_of(link->pim, &sg);
	struct pim_tree *tree = TABLE_FIND(link->pim->trees, &sg);

	if (rp && address_equal(rp, &ip->source) && tree &&
	    (tree->register_state == REGISTER_SENDING || tree->register_state == REGISTER_PROBING))
		stop(tree, now);
}

struct instant dr_settle(struct pim_tree *tree, struct instant now)
{
	struct traffic *traffic = tree->pim->xtr->holder.traffic;
	const bool is_cached = TABLE_FIND(tree->pim->xtr->cache.entries, &tree->key);

	if (!is_cached || !way_to_rp(tree)) {
		if (tree->register_state)
			enter(tree, REGISTER_NONE, LONG_AGO);
	} else if (tree->register_state && !is_due(tree->register_until, now)) {
		return sooner(NEVER, tree->register_until);
	} else if (tree->register_state == REGISTER_SENDING) {
		stop(tree, now);
	} else if (tree->register_state == REGISTER_STOPPED &&
		   traffic->packets(traffic, &tree->key) != tree->register_packets) {
		send_register(tree, (struct reader){});
		enter(tree, REGISTER_PROBING, instant_add(now, PROBE_TIME));
	} else {
		enter(tree, REGISTER_ARMED, LONG_AGO);
	}
	return sooner(NEVER, tree->register_until);
}

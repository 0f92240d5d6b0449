/* Packets between the programs and the xTR's caches, and what else those ask of the datapath. */
#include <netinet/icmp6.h>

#include "base/groups.h"
#include "datapath/datapath.h"

static struct datapath *owner_of(struct traffic *traffic)
{
	return OWNER_OF(traffic, struct datapath, traffic);
}

static uint64_t count_packets(struct traffic *traffic, const struct channel *channel)
{
	return streams_counters(&owner_of(traffic)->streams, channel).packets;
}

static bool write_route(struct traffic *traffic, const struct channel *channel)
{
	streams_write_now(&owner_of(traffic)->streams, channel, clock_now());
	return !owner_of(traffic)->ports.standby;
}

static void release_packet(struct traffic *traffic, const struct channel *channel,
			   struct reader frame)
{
	struct datapath *datapath = owner_of(traffic);

	if (channel)
		write_route(traffic, channel);
	if (detour_release(&datapath->detour, frame))
		world_count(&datapath->loop->world, COUNTER_HELD_DROPPED);
}

static void write_eid(struct traffic *traffic, const struct eid *prefix)
{
	eids_write(&owner_of(traffic)->eids, prefix);
	shapes_work(&owner_of(traffic)->lists.shapes);
}

static uint64_t count_eid_packets(struct traffic *traffic, const struct eid *prefix)
{
	return eids_counters(&owner_of(traffic)->eids, prefix).packets;
}

static void on_reach_changed(struct traffic *traffic, const struct address *rloc)
{
	struct datapath *datapath = owner_of(traffic);
	struct output *output = TABLE_FIND(datapath->outputs.table, &(struct output_key){ *rloc });

	if (output)
		output->reach_changed = true;
	timer_hasten(&datapath->loop->world.schedule, &datapath->choice_timer, LONG_AGO);
}

static void write_prefixes(struct traffic *traffic)
{
	datapath_write_prefixes(owner_of(traffic));
}

/* Only a host that acts as one LAN with others has a use for their link-local addresses. */
static void look_up(struct datapath *datapath, const struct port *port,
		    const struct address *address, struct reader frame, struct instant now)
{
	struct xtr *xtr = datapath->xtr;

	if (port && address_is_unicast(address) &&
	    (!address_is_link_local(address) || port_serves_this_machine(port)))
		eid_cache_miss(&xtr->eids,
			       &(struct eid){ port->settings->instance, prefix_of_host(address) },
			       frame, xtr_has_answering_server(xtr), now);
	else
		release_packet(&datapath->traffic, NULL, frame);
}

/* A Neighbor Solicitation stands for the packets that wait for its target (RFC 4861 §4.3). */
static struct address destination_of(const struct port *port, const struct ip_header *ip,
				     struct reader payload)
{
	if (!port_is_transparent(port) || ip->protocol != IPPROTO_ICMPV6 ||
	    read_u8(&payload) != ND_NEIGHBOR_SOLICIT)
		return ip->destination;
	read_skip(&payload, offsetof(struct nd_neighbor_solicit, nd_ns_target) - 1);
	return read_address(&payload, FAMILY_IPV6);
}

/* The programs report no other destination that is not a group than a broadcast address. */
static struct address group_of(const struct address *destination)
{
	if (address_is_multicast(destination))
		return *destination;
	return address_is_unicast(destination) ? GROUP_SUBNET_BROADCAST : GROUP_ALL_HOSTS_IPV4;
}

void datapath_forward(struct datapath *datapath, const struct channel *channel, uint32_t site,
		      struct reader packet, struct instant now)
{
	uint8_t buffer[FRAME_LENGTH_MAX];
	struct writer frame = writer_of(buffer, sizeof(buffer));

	detour_frame_miss(&frame, datapath->ports.ports[site - 1].link.ifindex,
			  channel->group.family, packet);
	map_cache_miss(&datapath->xtr->cache, channel, reader_of(buffer, frame.length), now);
}

static void hear_multicast(struct datapath *datapath, const struct port *port,
			   const struct ip_header *ip, bool is_miss, struct reader frame,
			   struct instant now)
{
	const struct channel channel = { port->settings->instance, ip->source,
					 group_of(&ip->destination) };

	if (is_miss)
		roamers_discover(datapath->xtr, port->site,
				 &(struct eid){ channel.instance, prefix_of_host(&ip->source) },
				 now);
	if (!is_miss)
		datapath->filter.sighting(&datapath->filter, &channel, port->site, now);
	else if (datapath->filter.admit(&datapath->filter, &channel, port->site,
					detour_packet_of(frame), now))
		map_cache_miss(&datapath->xtr->cache, &channel, frame, now);
}

static void on_miss(struct detour *detour, const struct detour_note *note,
		    const struct ip_header *ip, struct reader payload, struct reader frame,
		    struct instant now)
{
	struct datapath *datapath = OWNER_OF(detour, struct datapath, detour);
	const struct port *port = ports_find(&datapath->ports, note->ifindex);
	const bool from_site = port && port->site;
	const struct address destination =
		from_site ? destination_of(port, ip, payload) : ip->destination;
	struct ip_header inner;

	read_skip(&payload, UDP_HEADER_LENGTH + LISP_HEADER_LENGTH);
	if (note->kind == NOTE_REPORT)
		datapath->host_reported(datapath, now);
	else if (note->kind == NOTE_NEW_SOURCE && !ip_decode(payload, &inner, &payload))
		look_up(datapath, ports_host(&datapath->ports), &inner.source, frame, now);
	else if (note->kind == NOTE_RELAY_MISS && !ip_decode(payload, &inner, &payload) &&
		 address_is_unicast(&inner.source))
		map_cache_miss(&datapath->xtr->cache,
			       &(struct channel){ datapath->xtr->forwarding.rtr->instance,
						  inner.source, inner.destination },
			       frame, now);
	else if (note->kind == NOTE_NEW_DESTINATION && from_site)
		look_up(datapath, port, &destination, frame, now);
	else if ((note->kind == NOTE_MISS || note->kind == NOTE_SIGHTING) && from_site &&
		 address_is_unicast(&ip->source))
		hear_multicast(datapath, port, ip, note->kind == NOTE_MISS, frame, now);
	else
		world_count(&datapath->loop->world, COUNTER_HELD_DROPPED);
}

void datapath_serve_misses(struct datapath *datapath)
{
	datapath->traffic = (struct traffic){
		.packets = count_packets,
		.write_route = write_route,
		.release = release_packet,
		.write_eid = write_eid,
		.eid_packets = count_eid_packets,
		.reach_changed = on_reach_changed,
		.write_prefixes = write_prefixes,
	};
	datapath->detour.missed = on_miss;
}

/* Packets between the programs and the xTR's caches, and the caches' other calls to us. */
#include <netinet/icmp6.h>

#include "base/groups.h"
#include "datapath/datapath.h"
#include "wire/extensions.h"
#include "wire/tunnel.h"

static struct datapath *datapath_of(struct traffic *traffic)
{
	return container_of(traffic, struct datapath, traffic);
}

static uint64_t count_packets(struct traffic *traffic, const struct sg *sg)
{
	return streams_counters(&datapath_of(traffic)->streams, sg).packets;
}

static bool write_route(struct traffic *traffic, const struct sg *sg)
{
	streams_write_now(&datapath_of(traffic)->streams, sg, clock_now());
	return !datapath_of(traffic)->ifaces.standby;
}

static void release_packet(struct traffic *traffic, const struct sg *sg, struct reader frame)
{
	struct datapath *datapath = datapath_of(traffic);

	if (sg)
		write_route(traffic, sg);
	if (detour_release(&datapath->detour, frame))
		world_count(&datapath->loop->world, COUNTER_HELD_DROPPED);
}

static void write_eid(struct traffic *traffic, const struct eid *prefix)
{
	eids_write(&datapath_of(traffic)->eids, prefix);
	devmaps_work(&datapath_of(traffic)->lists.devmaps);
}

static uint64_t count_eid_packets(struct traffic *traffic, const struct eid *prefix)
{
	return eids_counters(&datapath_of(traffic)->eids, prefix).packets;
}

static void on_reach_changed(struct traffic *traffic, const struct address *rloc)
{
	struct datapath *datapath = datapath_of(traffic);
	struct adjacency *adjacency =
		TABLE_FIND(datapath->adjacencies.table, &(struct adjacency_key){ .rloc = *rloc });

	if (adjacency)
		adjacency->reach_changed = true;
	timer_hasten(&datapath->loop->world.schedule, &datapath->choice_timer, LONG_AGO);
}

static void write_prefixes(struct traffic *traffic)
{
	datapath_write_prefixes(datapath_of(traffic));
}

/* Only a host that acts as one LAN with others has a use for their link-local addresses. */
static void look_up(struct datapath *datapath, const struct iface *iface,
		    const struct address *address, struct reader frame, struct instant now)
{
	struct xtr *xtr = datapath->xtr;

	if (iface && address_is_unicast(address) &&
	    (!address_is_link_local(address) || iface_serves_this_machine(iface)))
		eid_cache_miss(&xtr->eids,
			       &(struct eid){ .instance = iface->settings->instance,
					      .prefix = prefix_of_host(address) },
			       frame, xtr_has_answering_server(xtr), now);
	else
		release_packet(&datapath->traffic, NULL, frame);
}

/* A Neighbor Solicitation stands for the packets that wait for its target (RFC 4861 §4.3). */
static struct address destination_of(const struct iface *iface, const struct ip_header *ip,
				     struct reader payload)
{
	if (!iface_is_transparent(iface) || ip->protocol != IPPROTO_ICMPV6 ||
	    read_u8(&payload) != ND_NEIGHBOR_SOLICIT)
		return ip->destination;
	read_skip(&payload, offsetof(struct nd_neighbor_solicit, nd_ns_target) - 1);
	return read_address(&payload, FAMILY_IPV6);
}

/* In a multicast miss, a destination that is not a group is always a broadcast address. */
static struct address group_of(const struct address *destination)
{
	if (address_is_multicast(destination))
		return *destination;
	return address_is_unicast(destination) ? GROUP_SUBNET_BROADCAST : GROUP_ALL_HOSTS_IPV4;
}

void datapath_forward(struct datapath *datapath, const struct sg *sg, uint32_t vif,
		      struct reader packet, struct instant now)
{
	uint8_t buffer[FRAME_LENGTH_MAX];
	struct writer frame = writer_of(buffer, sizeof(buffer));

	detour_frame_miss(&frame, datapath->ifaces.ifaces[vif - 1].link.ifindex, sg->group.family,
			  packet);
	map_cache_miss(&datapath->xtr->cache, sg, reader_of(buffer, frame.length), now);
}

static void receive_multicast(struct datapath *datapath, const struct iface *iface,
			      const struct ip_header *ip, bool is_miss, struct reader frame,
			      struct instant now)
{
	const struct sg sg = { .instance = iface->settings->instance,
			       .source = ip->source,
			       .group = group_of(&ip->destination) };

	if (is_miss)
		dynamic_eids_discover(&datapath->xtr->dynamic_eids, iface->vif,
				      &(struct eid){ .instance = sg.instance,
						     .prefix = prefix_of_host(&ip->source) },
				      now);
	if (!is_miss)
		datapath->filter->wrong_interface(datapath->filter, &sg, iface->vif, now);
	else if (datapath->filter->admit(datapath->filter, &sg, iface->vif, detour_packet_of(frame),
					 now))
		map_cache_miss(&datapath->xtr->cache, &sg, frame, now);
}

static bool read_arrival(struct reader frame, struct tunnel_arrival *arrival)
{
	struct tunneled tunneled;
	struct ip_header outer;
	struct reader udp;

	if (ip_decode(detour_packet_of(frame), &outer, &udp))
		return false;
	read_skip(&udp, UDP_HEADER_LENGTH);
	if (tunnel_decode(udp, &tunneled))
		return false;
	*arrival = (struct tunnel_arrival){ .rloc = outer.source,
					    .flow = { .instance = tunneled.instance,
						      .source = tunneled.ip.source,
						      .group = tunneled.ip.destination },
					    .from_rtr = tunneled.from_rtr };
	return true;
}

/* Every miss from the core waits for its sender's check first, so that none overtakes another. */
static void receive_from_core(struct datapath *datapath, struct reader frame, struct instant now)
{
	struct tunnel_arrival arrival;

	if (read_arrival(frame, &arrival))
		senders_receive(&datapath->xtr->senders, &arrival, frame, now);
	else
		release_packet(&datapath->traffic, NULL, frame);
}

static struct sender_maps *maps_of(struct sender_observer *observer)
{
	return &container_of(observer, struct datapath, sender_observer)->sender_maps;
}

static void release_checked(struct sender_observer *observer, struct reader frame, bool is_accepted,
			    struct instant now)
{
	struct datapath *datapath = container_of(observer, struct datapath, sender_observer);
	const enum meta_kind kind = detour_kind_of(frame);
	struct tunnel_arrival arrival;

	if (!is_accepted || kind == META_NEW_SENDER || !read_arrival(frame, &arrival) ||
	    !address_is_unicast(&arrival.flow.source))
		release_packet(&datapath->traffic, NULL, frame);
	else if (kind == META_NEW_SOURCE)
		look_up(datapath, ifaces_host(&datapath->ifaces), &arrival.flow.source, frame, now);
	else
		map_cache_miss_from(&datapath->xtr->cache, &arrival.flow, &arrival.rloc, frame,
				    now);
}

static void set_permit(struct sender_observer *observer, const struct permit_key *permit,
		       bool is_granted)
{
	sender_maps_set_permit(maps_of(observer), permit, is_granted);
}

static struct instant last_use(struct sender_observer *observer, const struct permit_key *permit)
{
	return sender_maps_last_use(maps_of(observer), permit);
}

static void set_known(struct sender_observer *observer, const struct eid *sources, bool is_known)
{
	sender_maps_set_known(maps_of(observer), sources, is_known);
}

static void set_refused(struct sender_observer *observer, const struct address *rloc,
			bool is_refused)
{
	sender_maps_set_refused(maps_of(observer), rloc, is_refused);
}

static void on_policy_changed(struct sender_observer *observer)
{
	sender_maps_write_policy(maps_of(observer));
}

static void on_miss(struct detour *detour, const struct detour_meta *meta,
		    const struct ip_header *ip, struct reader payload, struct reader frame,
		    struct instant now)
{
	struct datapath *datapath = container_of(detour, struct datapath, detour);
	const struct iface *iface = ifaces_find(&datapath->ifaces, meta->ifindex);
	const bool is_from_site = iface && iface->vif;
	const struct address destination =
		is_from_site ? destination_of(iface, ip, payload) : ip->destination;

	if (meta->kind == META_REPORT)
		datapath->report_listener->reported(datapath->report_listener, now);
	else if (meta->kind == META_NEW_SOURCE || meta->kind == META_RELAY_MISS ||
		 meta->kind == META_NEW_SENDER)
		receive_from_core(datapath, frame, now);
	else if (meta->kind == META_NEW_DESTINATION && is_from_site)
		look_up(datapath, iface, &destination, frame, now);
	else if ((meta->kind == META_MISS || meta->kind == META_WRONG_INTERFACE) && is_from_site &&
		 address_is_unicast(&ip->source))
		receive_multicast(datapath, iface, ip, meta->kind == META_MISS, frame, now);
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
	datapath->sender_observer = (struct sender_observer){
		.set_permit = set_permit,
		.last_use = last_use,
		.set_known = set_known,
		.set_refused = set_refused,
		.policy_changed = on_policy_changed,
		.release = release_checked,
	};
	senders_observe(&datapath->xtr->senders, &datapath->sender_observer);
	datapath->detour.missed = on_miss;
}

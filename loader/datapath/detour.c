#include "datapath/detour.h"

#include <errno.h>
#include <net/ethernet.h>
#include <netinet/in.h>
#include <netinet/ip.h>
#include <netpacket/packet.h>
#include <unistd.h>

#include "datapath/tc_hook.h"
#include "os/changes.h"
#include "os/ethtool.h"

#include "maps/outputs.h"

#define DETOUR_MTU 65535
#define DETOUR_QUEUES_MAX 64
#define PAIRS_MAX 8
#define FRAMES_BETWEEN_CHECKS 64

/* The result is NULL if the packet has no place in a backlog. */
static struct backlog_value *backlog_of(const struct detour *detour, const struct detour_meta *meta)
{
	return meta->backlog && meta->backlog < BACKLOGS
		       ? &detour->programs->backlogs[meta->backlog]
		       : NULL;
}

/* Looped-back multicast has its route already, so rp_filter never sees it. TTL 0 keeps it here. */
static void loop_back(const struct detour *detour, const struct detour_meta *meta,
		      const struct ip_header *ip, uint8_t *packet, size_t length)
{
	const struct path path = { .remote.address = ip->destination, .local = ip->source };
	struct backlog_value *backlog = backlog_of(detour, meta);

	packet[offsetof(struct iphdr, ttl)] = 0;
	if (!address_is_unicast(&ip->source) ||
	    socket_send(detour->loopback, &path, meta->ifindex, reader_of(packet, length)))
		world_count(&detour->socket.loop->world, COUNTER_SLOW_PATH_DROPPED);
	if (backlog)
		backlog->confirmed = backlog->tickets.left =
			tickets_left_after(backlog->tickets.left, meta->ticket);
}

void detour_age_backlogs(const struct detour *detour, duration_t lifetime)
{
	struct backlog_epochs *epochs = &detour->programs->settings->epochs;

	if (++epochs->present - epochs->oldest > lifetime / SECOND + 1)
		epochs->oldest++;
}

/*
 * Flows that together come faster than we give them back would overflow the socket for good. So
 * when it is nearly full, we make all backlogs void.
 */
static void give_back(struct detour *detour, struct reader frame)
{
	struct backlog_epochs *epochs = &detour->programs->settings->epochs;

	if (detour_release(detour, frame))
		world_count(&detour->socket.loop->world, COUNTER_HELD_DROPPED);
	if (++detour->frames_behind % FRAMES_BETWEEN_CHECKS == 0 &&
	    socket_is_nearly_full(detour->socket.fd))
		epochs->oldest = ++epochs->present;
}

static bool read_frame(struct io *io, struct instant now)
{
	struct detour *detour = container_of(io, struct detour, socket);
	uint8_t frame[FRAME_LENGTH_MAX];
	const ssize_t length = recv(io->fd, frame, sizeof(frame), 0);
	struct reader packet, payload;
	struct detour_meta meta;
	struct ip_header ip;

	if (length < ETH_HLEN)
		return length >= 0;
	memcpy(&meta, frame, sizeof(meta));
	if (meta.kind == META_BEHIND) {
		give_back(detour, reader_of(frame, (size_t)length));
		return true;
	}
	packet = reader_of(frame + ETH_HLEN, (size_t)length - ETH_HLEN);
	if (ip_decode(packet, &ip, &payload))
		world_count(&io->loop->world, COUNTER_HELD_DROPPED);
	else if (meta.kind != META_FOR_HOST)
		detour->missed(detour, &meta, &ip, payload, reader_of(frame, (size_t)length), now);
	else
		loop_back(detour, &meta, &ip, frame + ETH_HLEN, packet.left);
	return true;
}

static int open_sockets(struct detour *detour, struct loop *loop)
{
	const struct sockaddr_ll link = { .sll_family = AF_PACKET,
					  .sll_protocol = htons(ETH_P_ALL),
					  .sll_ifindex = (int)detour->entry_ifindex };
	const int fd = socket_open(AF_PACKET, SOCK_RAW, 0);

	if (fd < 0)
		return fd;
	/*
	 * By bypassing the qdisc we send into our own CPU's queue. Sending into another CPU's queue
	 * could move its polling here.
	 */
	if (socket_set(fd, SOL_PACKET, PACKET_QDISC_BYPASS, 1) ||
	    socket_set(fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, 1) ||
	    bind(fd, (const struct sockaddr *)&link, sizeof(link)))
		return socket_abandon(fd);
	detour->loopback = socket_open(AF_INET, SOCK_RAW, IPPROTO_RAW);
	if (detour->loopback < 0)
		return socket_abandon(fd);
	io_open(&detour->socket, loop, fd, read_frame);
	return socket_set(detour->loopback, IPPROTO_IP, IP_TRANSPARENT, 1);
}

static int attach(const struct detour *detour, enum bpf_tc_attach_point point, int program)
{
	struct tc_hook hook = { .ifindex = detour->exit_ifindex, .point = point, .priority = 1 };

	return tc_hook_attach(&hook, program);
}

int detour_open(struct detour *detour, struct loop *loop, struct netlink *netlink,
		const struct programs *programs)
{
	struct text exit_name;
	int result;

	detour->programs = programs;
	for (uint32_t pair = 0; pair < PAIRS_MAX; pair++) {
		detour->name = text_format(DETOUR_NAME "%u", 2 * pair);
		exit_name = text_format(DETOUR_NAME "%u", 2 * pair + 1);
		if (!if_nametoindex(detour->name.text))
			break;
	}
	/* The name is taken if daemon after daemon died before it could remove stale state. */
	link_delete(netlink, detour->name.text);
	result = link_create_veth(netlink, detour->name.text, exit_name.text, DETOUR_MTU,
				  MIN(programs->cpu_count, DETOUR_QUEUES_MAX));
	if (result)
		return result;
	detour->netlink = netlink;
	detour->entry_ifindex = if_nametoindex(detour->name.text);
	detour->exit_ifindex = if_nametoindex(exit_name.text);
	result = ethtool_set_features(detour->name.text, "tx-*", false);
	result = result ?: ethtool_set_features(exit_name.text, "tx-*", false);
	/* GRO gives the exit link the one ring that takes both XDP's frames and TC's packets. */
	result = result ?: ethtool_set_features(exit_name.text, "rx-gro", true);
	result = result ?: attach(detour, BPF_TC_INGRESS, programs->program.resume);
	result = result ?: attach(detour, BPF_TC_EGRESS, programs->program.side);
	result = result ?: link_bring_up_silent(netlink, detour->entry_ifindex);
	result = result ?: link_bring_up_silent(netlink, detour->exit_ifindex);
	return result ?: open_sockets(detour, loop);
}

void detour_close(struct detour *detour)
{
	if (io_is_open(&detour->socket))
		close(detour->loopback);
	io_close(&detour->socket);
	if (detour->netlink)
		link_delete(detour->netlink, detour->name.text);
	detour->netlink = NULL;
}

bool detour_is_intact(const struct detour *detour, const struct links *links)
{
	const struct link *entry = links_find(links, detour->entry_ifindex);

	return io_is_open(&detour->socket) && entry && entry->running;
}

void detour_remove_routes(const struct detour *detour)
{
	if (!io_is_open(&detour->socket))
		return;
	link_remove_group_route(detour->netlink, detour->entry_ifindex);
	link_remove_group_route(detour->netlink, detour->exit_ifindex);
}

static int inject(const struct detour *detour, const struct writer *frame, enum family family)
{
	const struct sockaddr_ll link = { .sll_family = AF_PACKET,
					  .sll_protocol = htons(family == FAMILY_IPV6 ? ETH_P_IPV6
										      : ETH_P_IP),
					  .sll_ifindex = (int)detour->entry_ifindex };

	if (frame->failed || !io_is_open(&detour->socket))
		return -EMSGSIZE;
	return sendto(detour->socket.fd, frame->start, frame->length, 0,
		      (const struct sockaddr *)&link, sizeof(link)) < 0
		       ? -errno
		       : 0;
}

void detour_frame_miss(struct writer *frame, uint32_t ifindex, enum family family,
		       struct reader packet)
{
	const struct detour_meta meta = { .kind = META_MISS,
					  .stack_has_it = true,
					  .ifindex = ifindex };

	write_bytes(frame, (const uint8_t *)&meta, sizeof(meta));
	write_u16(frame, family == FAMILY_IPV6 ? ETH_P_IPV6 : ETH_P_IP);
	write_bytes(frame, packet.next, packet.left);
}

struct reader detour_packet_of(struct reader frame)
{
	read_skip(&frame, ETH_HLEN);
	return frame;
}

int detour_release(const struct detour *detour, struct reader frame)
{
	uint8_t buffer[FRAME_LENGTH_MAX];
	struct writer writer = writer_of(buffer, sizeof(buffer));
	struct backlog_value *backlog;
	struct detour_meta meta;
	int result;

	read_bytes(&frame, (uint8_t *)&meta, sizeof(meta));
	meta.kind = META_RELEASED;
	write_bytes(&writer, (const uint8_t *)&meta, sizeof(meta));
	write_bytes(&writer, frame.next, frame.left);
	result =
		inject(detour, &writer, read_u16(&frame) == ETH_P_IPV6 ? FAMILY_IPV6 : FAMILY_IPV4);
	backlog = backlog_of(detour, &meta);
	if (backlog)
		backlog->confirmed = tickets_left_after(backlog->confirmed, meta.ticket);
	return result;
}

int detour_decapsulate(const struct detour *detour, const struct received *datagram)
{
	const enum family family = datagram->path.local.family;
	const struct udp_datagram outer = {
		.ip = { .source = datagram->path.remote.address,
			.destination = datagram->path.local,
			.ttl = datagram->ttl,
			.tos = datagram->tos },
		.source_port = datagram->path.remote.port,
		.destination_port = LISP_DATA_PORT,
		.payload = datagram->payload,
	};
	uint8_t buffer[FRAME_LENGTH_MAX];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	write_u8(&writer, META_FROM_CORE);
	write_zeros(&writer, sizeof(struct detour_meta) - 1);
	write_u16(&writer, family == FAMILY_IPV6 ? ETH_P_IPV6 : ETH_P_IP);
	udp_encode(&writer, &outer);
	return inject(detour, &writer, family);
}

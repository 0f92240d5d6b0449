#include "daemon/icmp_port.h"

#include <errno.h>
#include <linux/if_ether.h>
#include <netinet/in.h>
#include <netpacket/packet.h>

/* A path MTU that no probe has confirmed is kept no longer than this. */
#define UNCONFIRMED_TIME (30 * SECOND)
/* A probe has this TTL unless outer-ttl is a number. */
#define PROBE_TTL 64

/*
 * A probe leaves as a copy does: by the adjacency's link and next hop, and past netfilter and the
 * path MTUs that the kernel has learned. A probe that cannot be sent is lost like any other.
 */
static void send_probe(struct mtu_prober *prober, const struct mtu_probe *probe)
{
	const struct icmp_port *port = container_of(prober, struct icmp_port, prober);
	const struct adjacency *adjacency =
		adjacencies_find_rloc(&port->datapath->adjacencies, &probe->flow.rloc);
	/* The kernel wants room for the link's kind of address, which has 16 bytes on a tunnel. */
	union {
		struct sockaddr_storage room;
		struct sockaddr any;
		struct sockaddr_ll link;
	} to = {};
	uint8_t buffer[MTU_PROBE_LENGTH_MAX];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	if (!adjacency || adjacency->egress.state != ADJACENCY_READY)
		return;
	to.link.sll_family = AF_PACKET;
	to.link.sll_protocol =
		htons(probe->flow.rloc.family == FAMILY_IPV6 ? ETH_P_IPV6 : ETH_P_IP);
	to.link.sll_ifindex = (int)adjacency->egress.headers.ifindex;
	to.link.sll_halen = ETH_ALEN;
	memcpy(to.link.sll_addr, adjacency->egress.headers.destination_mac, ETH_ALEN);
	mtu_probe_encode(&writer, probe);
	if (!writer.failed)
		sendto(port->probe_socket.fd, buffer, writer.length, 0, &to.any, sizeof(to));
}

static void on_found(struct mtu_prober *prober, const struct address *rloc, uint32_t mtu,
		     enum mtu_finding finding, struct instant now)
{
	struct datapath *datapath = container_of(prober, struct icmp_port, prober)->datapath;
	const struct adjacency *adjacency = adjacencies_find_rloc(&datapath->adjacencies, rloc);
	duration_t lifetime = datapath->settings->path_mtu_timeout;

	if (!adjacency)
		return;
	if (finding == MTU_WITHDRAWN) {
		log_info("the path to RLOC %s is wider than %u after all", address_text(rloc).text,
			 mtu);
		datapath_set_path_mtu(datapath, rloc, 0, now);
		return;
	}
	if (finding == MTU_UNCONFIRMED)
		lifetime = MIN(lifetime, UNCONFIRMED_TIME);
	log_info("the path to RLOC %s has an MTU of %u%s", address_text(rloc).text, mtu,
		 finding == MTU_UNCONFIRMED ? ", which no probe could confirm" : "");
	datapath_set_path_mtu(datapath, rloc, mtu, instant_add(now, lifetime));
}

static bool has_stream(const struct datapath *datapath, const struct sg *sg)
{
	const struct sg any_source = sg_any_source(sg);

	return TABLE_FIND(datapath->streams.table, sg) ||
	       TABLE_FIND(datapath->streams.table, &any_source);
}

/* This says why we cannot have sent the quoted packet, or returns NULL if we can have. */
static const char *find_fault(const struct datapath *datapath, const struct adjacency *adjacency,
			      const struct too_big *report)
{
	const struct map_address source = map_address_of(&report->source);
	struct quoted_inner inner;

	if (!adjacency || !adjacency_takes_copies(adjacency))
		return "we send nothing there";
	if (memcmp(&source, &adjacency->egress.headers.source, sizeof(source)) != 0)
		return "we send there from another address";
	if (!too_big_quotes_data(report, &inner))
		return "it quotes headers that are not ours";
	if (report->length <= MAX(report->mtu, path_mtu_floor(report->source.family)))
		return "it quotes a packet that is short enough";
	/* A virtual link carries a large TCP send whole, and the router then quotes it whole. */
	if (report->length > adjacency_outer_mtu(adjacency) && inner.protocol != IPPROTO_TCP)
		return "it quotes a longer packet than we send";
	if (address_is_routable_group(&inner.addresses.group) &&
	    !has_stream(datapath, &inner.addresses))
		return "it quotes a stream that we do not send";
	return NULL;
}

static void receive_too_big(struct icmp_port *port, const struct too_big *report,
			    const struct address *reporter, struct instant now)
{
	struct datapath *datapath = port->datapath;
	const struct adjacency *adjacency =
		adjacencies_find_rloc(&datapath->adjacencies, &report->destination);
	const uint32_t mtu = MAX(report->mtu, path_mtu_floor(report->source.family));
	const char *fault;

	if (mtu_prober_receive_too_big(&port->prober, report, now) ||
	    report->destination_port != LISP_DATA_PORT)
		return;
	/* Such a report may be about a packet that left before we lowered the MTU. */
	if (adjacency && mtu >= adjacency_outer_mtu(adjacency))
		return;
	fault = find_fault(datapath, adjacency, report);
	if (fault) {
		world_complain(
			port->prober.world, COUNTER_TOO_BIG_IGNORED, now,
			"ignoring ICMP from %s that gives the path to %s an MTU of %u, as %s: if that MTU is right, set core-mtu in [xtr]",
			address_text(reporter).text, address_text(&report->destination).text,
			report->mtu, fault);
		return;
	}
	/* The xTR gets the answers to all probes, and is known only once the datapath is open. */
	datapath->xtr->prober.mtu_prober = &port->prober;
	mtu_prober_check(
		&port->prober,
		&(struct mtu_claim){
			.flow = { .source = report->source,
				  .rloc = report->destination,
				  .source_port = report->source_port,
				  .ttl = (uint8_t)(datapath->settings->outer_ttl ?: PROBE_TTL) },
			.length = MIN(report->length, adjacency_outer_mtu(adjacency)),
			.mtu = mtu,
			.reporter = *reporter },
		now);
}

static bool read_icmp(struct io *io, struct instant now)
{
	struct icmp_port *port = container_of(io, struct icmp_port_socket, io)->port;
	uint8_t buffer[2048];
	struct received received;
	struct too_big report;
	struct ip_header ip;
	enum family family;

	if (!socket_receive(io->fd, buffer, sizeof(buffer), &received))
		return false;
	family = received.path.remote.address.family;
	if ((family == FAMILY_IPV6 || !ip_decode(received.payload, &ip, &received.payload)) &&
	    !icmp_decode_too_big(received.payload, family, &report))
		receive_too_big(port, &report, &received.path.remote.address, now);
	return true;
}

/* The socket has no protocol, so nothing comes in. Reading it only clears a pending error. */
static bool read_probe_socket(struct io *io, UNUSED struct instant now)
{
	return recv(io->fd, NULL, 0, 0) >= 0;
}

bool icmp_port_open(struct icmp_port *port, struct loop *loop, struct datapath *datapath)
{
	const int probe_fd = socket_open(AF_PACKET, SOCK_DGRAM, 0);

	port->datapath = datapath;
	mtu_prober_init(&port->prober, &loop->world, send_probe, on_found);
	if (probe_fd < 0) {
		log_error("cannot open a packet socket: %s", strerror(-probe_fd));
		return false;
	}
	io_open(&port->probe_socket, loop, probe_fd, read_probe_socket);
	for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6; family++) {
		struct icmp_port_socket *socket = &port->families[family - FAMILY_IPV4];
		const int fd = too_big_socket_open(family);

		if (fd == -EAFNOSUPPORT)
			continue;
		if (fd < 0) {
			log_error("cannot open an ICMP socket: %s", strerror(-fd));
			return false;
		}
		socket->port = port;
		io_open(&socket->io, loop, fd, read_icmp);
	}
	return true;
}

void icmp_port_close(struct icmp_port *port)
{
	mtu_prober_clear(&port->prober);
	io_close(&port->probe_socket);
	for (size_t i = 0; i < LENGTH_OF(port->families); i++)
		io_close(&port->families[i].io);
}

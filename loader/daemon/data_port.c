#include "daemon/data_port.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/udp.h>

#include "daemon/arrival.h"
#include "daemon/control_port.h"

/*
 * This takes a control message that has come through the tunnel. It returns false for any other
 * packet.
 */
static bool take_message(const struct data_port *port, struct received received, struct instant now)
{
	const struct address *sender = &received.path.remote.address;
	struct udp_datagram inner;
	struct tunneled tunneled;
	bool is_from_sender;

	if (tunnel_decode(received.payload, &tunneled))
		return false;
	if (tunneled.ip.protocol == PIM_PROTOCOL &&
	    address_is_multicast(&tunneled.ip.destination) &&
	    !address_is_routable_group(&tunneled.ip.destination)) {
		overlay_pim_receive(port->control_port->overlay_pim, sender, &tunneled, now);
		return true;
	}
	if (udp_decode(tunneled.packet, &inner) ||
	    !address_equal(&inner.ip.destination, &received.path.local))
		return false;
	is_from_sender = address_equal(&inner.ip.source, sender);
	/* A transparent host's RLOC has applications too. */
	if (port->datapath->settings->host.transparent && !is_from_sender)
		return false;
	received.path.tunneled = true;
	if (inner.destination_port != LISP_CONTROL_PORT)
		world_count(port->control_port->world, COUNTER_CONTROL_UNEXPECTED);
	else if (!is_from_sender)
		control_port_refuse(port->control_port, sender,
				    "its inner source must be its outer one", now);
	else
		control_port_receive(port->control_port, &received.path, inner.payload, now);
	return true;
}

static bool came_by_underlay(const struct data_port *port, const struct received *received)
{
	const struct iface *iface = ifaces_find(&port->datapath->ifaces, received->ifindex);

	return (!iface || iface->core) && !arrival_fault(port->datapath, received, false);
}

static bool is_within_rate(struct data_port *port, const struct address *sender, struct instant now)
{
	struct fair_rate *budget = senders_know(&port->datapath->xtr->senders, sender)
					   ? &port->accepted
					   : &port->strangers;

	return fair_rate_allows(budget, sender, port->datapath->settings->slow_path_rate, now);
}

static bool read_datagram(struct io *io, struct instant now)
{
	struct data_port *port = container_of(io, struct data_port_sockets, udp)->port;
	uint8_t buffer[FRAME_LENGTH_MAX];
	struct received received;

	if (!socket_receive(io->fd, buffer, sizeof(buffer), &received))
		return false;
	world_count(&io->loop->world, COUNTER_SLOW_PATH_RECEIVED);
	if (!came_by_underlay(port, &received) ||
	    !is_within_rate(port, &received.path.remote.address, now) ||
	    (!take_message(port, received, now) &&
	     detour_decapsulate(&port->datapath->detour, &received)))
		world_count(&io->loop->world, COUNTER_SLOW_PATH_DROPPED);
	return true;
}

bool data_port_open(struct data_port *port, struct loop *loop, struct datapath *datapath,
		    struct control_port *control_port)
{
	port->datapath = datapath;
	port->control_port = control_port;
	control_port->datapath = datapath;
	for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6; family++) {
		struct data_port_sockets *sockets = &port->families[family - FAMILY_IPV4];
		int fd = listen_or_explain(&(struct endpoint){ .address = { .family = family },
							       .port = LISP_DATA_PORT });

		if (fd == -EAFNOSUPPORT)
			continue;
		if (fd < 0)
			return false;
		sockets->port = port;
		socket_set(fd, IPPROTO_UDP, UDP_NO_CHECK6_RX, 1);
		io_open(&sockets->udp, loop, fd, read_datagram);
	}
	return true;
}

void data_port_close(struct data_port *port)
{
	for (size_t i = 0; i < LENGTH_OF(port->families); i++)
		io_close(&port->families[i].udp);
}

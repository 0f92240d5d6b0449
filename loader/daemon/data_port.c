#include "daemon/data_port.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/udp.h>

#include "daemon/control_port.h"

/*
 * This takes a control message that has come through the tunnel. It returns false for any other
 * packet.
 */
static bool take_message(const struct data_port *port, struct received received, struct instant now)
{
	struct udp_datagram inner;

	struct tunneled tunneled;

	if (tunnel_decode(received.payload, &tunneled))
		return false;
	if (tunneled.ip.protocol == PIM_PROTOCOL &&
	    address_is_multicast(&tunneled.ip.destination) &&
	    !address_is_routable_group(&tunneled.ip.destination)) {
		overlay_pim_receive(port->control_port->overlay_pim, &received.path.remote.address,
				    &tunneled, now);
		return true;
	}
	if (udp_decode(tunneled.packet, &inner) ||
	    !address_equal(&inner.ip.destination, &received.path.local))
		return false;
	/* A transparent host's RLOC has applications too. */
	if (port->datapath->settings->host.transparent &&
	    !address_equal(&inner.ip.source, &received.path.remote.address))
		return false;
	received.path.tunneled = true;
	if (inner.destination_port == LISP_CONTROL_PORT)
		control_port_receive(port->control_port, &received.path, inner.payload, now);
	else
		world_count(port->control_port->world, COUNTER_CONTROL_UNEXPECTED);
	return true;
}

static bool read_datagram(struct io *io, struct instant now)
{
	struct data_port *port = container_of(io, struct data_port_sockets, udp)->port;
	const uint32_t rate = port->datapath->settings->slow_path_rate;
	uint8_t buffer[FRAME_LENGTH_MAX];
	const struct iface *arrival;
	struct received received;

	if (!socket_receive(io->fd, buffer, sizeof(buffer), &received))
		return false;
	world_count(&io->loop->world, COUNTER_SLOW_PATH_RECEIVED);
	arrival = ifaces_find(&port->datapath->ifaces, received.ifindex);
	if ((arrival && !arrival->core) || !rate_allows(&port->limit, SECOND / rate, rate, now) ||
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

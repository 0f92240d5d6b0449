#include "daemon/icmp_port.h"

#include <errno.h>

#include "wire/icmp.h"

static void believe(struct datapath *datapath, const struct too_big *report, struct instant now)
{
	const struct address *rloc = &report->destination;
	const struct adjacency *adjacency = adjacencies_find_rloc(&datapath->adjacencies, rloc);
	const uint32_t mtu = MAX(report->mtu, rloc->family == FAMILY_IPV6 ? 1280U : 576U);

	if (!adjacency || mtu >= adjacency_outer_mtu(adjacency))
		return;
	log_info("the path to RLOC %s has an MTU of %u", address_text(rloc).text, mtu);
	datapath_set_path_mtu(datapath, rloc, mtu,
			      instant_add(now, datapath->settings->path_mtu_timeout));
}

static bool read_icmp(struct io *io, struct instant now)
{
	struct datapath *datapath = container_of(io, struct icmp_port_socket, io)->port->datapath;
	uint8_t buffer[2048];
	struct received received;
	struct too_big report;
	struct ip_header ip;
	enum family family;

	if (!socket_receive(io->fd, buffer, sizeof(buffer), &received))
		return false;
	family = received.path.remote.address.family;
	if ((family == FAMILY_IPV6 || !ip_decode(received.payload, &ip, &received.payload)) &&
	    !icmp_decode_too_big(received.payload, family, &report) &&
	    report.destination_port == LISP_DATA_PORT &&
	    links_find_address(&datapath->links, &report.source))
		believe(datapath, &report, now);
	return true;
}

bool icmp_port_open(struct icmp_port *port, struct loop *loop, struct datapath *datapath)
{
	port->datapath = datapath;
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
	for (size_t i = 0; i < LENGTH_OF(port->families); i++)
		io_close(&port->families[i].io);
}

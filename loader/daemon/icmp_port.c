#include "daemon/icmp_port.h"

#include <errno.h>

#include "wire/icmp.h"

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
		datapath_receive_too_big(datapath, &report.destination, report.mtu, now);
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

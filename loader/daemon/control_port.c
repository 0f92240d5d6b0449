#include "daemon/control_port.h"

#include <errno.h>

#include "wire/ip.h"

#include "maps/outputs.h"

#include "daemon/arrival.h"
#include "os/socket.h"
#include "wire/heartbeat.h"
#include "xtr/receive.h"

static void dispatch(struct control_port *port, const struct message *message,
		     const struct path *path, struct instant now)
{
	if (port->federation && federation_takes_answer(port->federation, message, path, now))
		return;
	if (port->xtr && xtr_takes(port->xtr, message, path))
		xtr_receive(port->xtr, message, path, now);
	else if (port->federation && server_takes(message))
		federation_receive(port->federation, message, path, now);
	else if (message->type == MAP_REGISTER)
		world_complain(
			port->world, COUNTER_CONTROL_UNEXPECTED, now,
			"%s takes us for a Map-Server: add map-server to roles in [node], or correct it there",
			address_text(&path->remote.address).text);
	else
		world_count(port->world, COUNTER_CONTROL_UNEXPECTED);
}

static bool is_probe_or_its_reply(const struct message *message)
{
	if (message->type == MAP_REPLY)
		return message->flags & REPLY_PROBE;
	return message->type == MAP_REQUEST && message->flags & REQUEST_PROBE &&
	       !message->inner.source_port && !message_is_heartbeat(message);
}

void control_port_refuse(struct control_port *port, const struct address *sender, const char *fault,
			 struct instant now)
{
	world_complain(port->world, COUNTER_CONTROL_MISPLACED, now,
		       "ignoring a control message from %s: %s", address_text(sender).text, fault);
}

void control_port_receive(struct control_port *port, const struct path *path, struct reader bytes,
			  struct instant now)
{
	struct message message;
	const enum wire_result result = message_decode(bytes, &message);
	struct tunneled pim;

	if (path->tunneled && (result || !is_probe_or_its_reply(&message)))
		control_port_refuse(port, &path->remote.address,
				    "only probes may come through the tunnel", now);
	else if (result && port->overlay_pim && tunnel_decode_ecm_of_pim(bytes, &pim))
		overlay_pim_receive(port->overlay_pim, &path->remote.address, &pim, now);
	else if (result)
		world_complain(port->world, COUNTER_CONTROL_MALFORMED, now,
			       "bad control message from %s: %s",
			       address_text(&path->remote.address).text, wire_result_text(result));
	else
		dispatch(port, &message, path, now);
}

static bool read_message(struct io *io, struct instant now)
{
	struct control_port *port = container_of(io, struct control_port_socket, io)->port;
	uint8_t buffer[FRAME_LENGTH_MAX];
	struct received received;
	const char *fault;

	if (!socket_receive(io->fd, buffer, sizeof(buffer), &received))
		return false;
	fault = arrival_fault(port->datapath, &received, port->federation);
	if (fault)
		control_port_refuse(port, &received.path.remote.address, fault, now);
	else
		control_port_receive(port, &received.path, received.payload, now);
	return true;
}

/*
 * The message goes from port 4342 to port 4341 in both directions, so that a firewall takes neither
 * direction for a reply to the other.
 */
static int send_tunneled(int fd, struct path path, struct reader message)
{
	uint8_t buffer[FRAME_LENGTH_MAX];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	tunnel_encode(&writer, 0);
	udp_encode(&writer, &(struct udp_datagram){ .ip = { .source = path.local,
							    .destination = path.remote.address,
							    .ttl = 1 },
						    .source_port = LISP_CONTROL_PORT,
						    .destination_port = LISP_CONTROL_PORT,
						    .payload = message });
	path.remote.port = LISP_DATA_PORT;
	return writer.failed || !path.local.family
		       ? -EAFNOSUPPORT
		       : socket_send(fd, &path, 0, reader_of(buffer, writer.length));
}

static const struct control_port_socket *socket_for(const struct control_port *port,
						    const struct path *path)
{
	const struct control_port_socket *chosen = NULL;

	for (uint32_t i = 0; i < port->socket_count; i++) {
		const struct control_port_socket *socket = &port->sockets[i];

		if (socket->address.family == path->remote.address.family &&
		    (!chosen || address_equal(&socket->address, &path->local)))
			chosen = socket;
	}
	return chosen;
}

static struct address source_toward(struct transport *transport, const struct address *destination)
{
	const struct path path = { .remote = { .address = *destination,
					       .port = LISP_CONTROL_PORT } };
	const struct control_port_socket *socket =
		socket_for(container_of(transport, struct control_port, transport), &path);

	return socket && !address_is_unspecified(&socket->address)
		       ? socket->address
		       : socket_source_toward(&path.remote);
}

static void send_message(struct transport *transport, const struct path *path,
			 struct reader message)
{
	struct control_port *port = container_of(transport, struct control_port, transport);
	const struct control_port_socket *chosen = socket_for(port, path);
	int result = -EAFNOSUPPORT;

	if (chosen)
		result = path->tunneled ? send_tunneled(chosen->io.fd, *path, message)
					: socket_send(chosen->io.fd, path, 0, message);
	if (result && !path->may_fail)
		world_complain(port->world, COUNTER_SEND_FAILED, clock_now(),
			       "cannot send to %s: %s", address_text(&path->remote.address).text,
			       strerror(-result));
}

int listen_or_explain(const struct endpoint *local)
{
	const int fd = udp_open(local);

	if (fd == -EADDRINUSE)
		log_error(
			"UDP port %u is already in use: stop the other lispcastd or LISP router (ss -ulpn names it)",
			local->port);
	else if (fd < 0 && fd != -EAFNOSUPPORT)
		log_error("cannot listen on UDP port %u: %s", local->port, strerror(-fd));
	return fd;
}

static bool listen_on(struct control_port *port, struct loop *loop, const struct address *address)
{
	struct control_port_socket *socket = &port->sockets[port->socket_count];
	const int fd = listen_or_explain(
		&(struct endpoint){ .address = *address, .port = LISP_CONTROL_PORT });

	if (fd < 0)
		return fd == -EAFNOSUPPORT;
	socket->port = port;
	socket->address = *address;
	io_open(&socket->io, loop, fd, read_message);
	port->socket_count++;
	return true;
}

/*
 * A node that is only a Map-Server listens on its RLOCs of a family, if it has any. Otherwise we
 * listen on every address.
 */
bool control_port_open(struct control_port *port, struct loop *loop, const struct config *config)
{
	bool ok = true;

	port->transport =
		(struct transport){ .send = send_message, .source_toward = source_toward };
	port->world = &loop->world;
	for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6 && ok; family++) {
		const uint32_t before = port->socket_count;

		FOR_EACH(rloc, &config->rlocs)
			if (config->roles == ROLE_MAP_SERVER && rloc->family == family)
				ok = ok && listen_on(port, loop, rloc);
		if (ok && port->socket_count == before)
			ok = listen_on(port, loop, &(struct address){ .family = family });
	}
	return ok;
}

void control_port_close(struct control_port *port)
{
	while (port->socket_count)
		io_close(&port->sockets[--port->socket_count].io);
}

/* UDP port 4342, shared by the roles of one daemon. */
#pragma once

#include "config/config.h"
#include "datapath/datapath.h"
#include "federation/federation.h"
#include "os/loop.h"
#include "overlay_pim/overlay_pim.h"

#include "maps/own_rlocs.h"

struct control_port_socket {
	struct io io;
	struct control_port *port;
	struct address address;
};

/* A role that the daemon does not play, or has not started yet, is NULL. */
struct control_port {
	struct xtr *xtr;
	const struct datapath *datapath;
	struct overlay_pim *overlay_pim;
	struct federation *federation;
	struct transport transport;
	struct world *world;
	struct control_port_socket sockets[OWN_RLOCS_MAX + 1];
	uint32_t socket_count;
};

/* On failure this logs the cause and returns false. */
bool control_port_open(struct control_port *port, struct loop *loop, const struct config *config);
void control_port_close(struct control_port *port);
void control_port_receive(struct control_port *port, const struct path *path, struct reader bytes,
			  struct instant now);
/* This counts and logs a message that has come by a way that it may not take. */
void control_port_refuse(struct control_port *port, const struct address *sender, const char *fault,
			 struct instant now);

/*
 * The result is a UDP socket, or -EAFNOSUPPORT if the kernel lacks the family. Any other failure is
 * logged, and returned as a negative errno.
 */
int listen_or_explain(const struct endpoint *local);

/*
 * This file reads the ICMP errors that say that one of our tunnel packets was too big. It drops
 * those that quote no packet that we could have sent, and has probe/path_mtu.h check the others.
 */
#pragma once

#include "datapath/datapath.h"
#include "probe/path_mtu.h"

struct icmp_port {
	struct datapath *datapath;
	struct mtu_prober prober;
	struct io probe_socket;
	struct icmp_port_socket {
		struct icmp_port *port;
		struct io io;
	} families[2];
};

/* On failure this logs the cause and returns false. */
bool icmp_port_open(struct icmp_port *port, struct loop *loop, struct datapath *datapath);
void icmp_port_close(struct icmp_port *port);

/* This file reads the ICMP errors that say that one of our tunnel packets was too big. */
#pragma once

#include "datapath/datapath.h"

struct icmp_port {
	struct datapath *datapath;
	struct icmp_port_socket {
		struct icmp_port *port;
		struct io io;
	} families[2];
};

/* On failure this logs the cause and returns false. */
bool icmp_port_open(struct icmp_port *port, struct loop *loop, struct datapath *datapath);
void icmp_port_close(struct icmp_port *port);

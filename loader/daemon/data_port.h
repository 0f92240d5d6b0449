/*
 * This file serves UDP port 4341. The programs take nearly all LISP
 * packets first; the socket gets those that came in fragments, with IP options, or on a link that
 * we are not attached to.
 */
#pragma once

#include "base/fair_rate.h"
#include "daemon/control_port.h"
#include "datapath/datapath.h"

struct data_port {
	struct datapath *datapath;
	struct control_port *control_port;
	/* Each has the whole of slow-path-rate, so that strangers take nothing from our senders. */
	struct fair_rate accepted, strangers;
	struct data_port_sockets {
		struct data_port *port;
		struct io udp;
	} families[2];
};

/* On failure this logs the cause and returns false. */
bool data_port_open(struct data_port *port, struct loop *loop, struct datapath *datapath,
		    struct control_port *control_port);
void data_port_close(struct data_port *port);

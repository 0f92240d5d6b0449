/*
 * This folder joins the protocols of the site links to the machine.
 *
 * Each vif has a site_link, which is an IGMP and an MLD router with their sockets. It follows the
 * datapath's iface of the same number, and writes what its hosts want into the forwarding table.
 *
 *     site_pim.c      the sockets of PIM, and its view of the kernel's routes
 *     site_lan.c      describes the links to the election, and gives the datapath its result
 *     host_members.c  the groups that this machine has joined on the link of [host]
 */
#pragma once

#include "datapath/datapath.h"
#include "membership/router.h"
#include "os/loop.h"
#include "xtr/xtr.h"

struct site_router {
	struct router router;
	struct site_link *link;
	int sender; /* negative where the kernel lacks the family */
};

struct site_link {
	const struct iface *iface;
	struct xtr *xtr;
	const struct membership_settings *settings;
	char name[IFNAMSIZ]; /* these two as they were when it was opened */
	uint32_t instance;
	struct io listener;
	struct site_router routers[2];
	uint32_t generation;
	uint32_t carrier_changes;
	bool running;
	struct instant ready_at; /* the hosts have answered our first query by then */
};

void site_link_init(struct site_link *link, const struct iface *iface, struct xtr *xtr,
		    const struct membership_settings *settings);
/* Follows the port: opens, reopens or closes, and queries anew when the link has come back. */
void site_link_update(struct site_link *link, struct loop *loop, const struct datapath *datapath,
		      struct instant now);
/* A receiver, or a blocked source, that the last daemon knew. */
void site_link_adopt(struct site_link *link, const struct sg *sg, enum interest interest,
		     bool by_host, struct instant now);
void site_link_close(struct site_link *link, struct instant now);

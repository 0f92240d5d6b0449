/*
 * This folder joins the protocols of the site links to the machine.
 *
 * Each vif has a site_link, which is an IGMP and an MLD router (RFC 3376, RFC 3810) with their
 * sockets. It follows the datapath's iface of the same number, and writes what its hosts want into
 * the forwarding table. One site_pim and one site_lan, which points to it, serve all the links.
 *
 *     site_link.c      opens the sockets of IGMP and MLD, and starts the routers
 *     site_pim.c       opens the sockets of PIM (RFC 7761), and gives it the kernel's routes
 *     site_lan.c       describes the links to the election, and gives the datapath its result
 *     site_locality.c  says whether an address is on a link, in the site or outside it
 *     host_members.c   reads the groups that this machine has joined on the link of [host]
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
	const struct datapath *datapath; /* It is set while the link is open. */
	struct xtr *xtr;
	const struct membership_settings *settings;
	/* The name and the instance are those that the link had when we opened it. */
	char name[IFNAMSIZ];
	uint32_t instance;
	struct io listener;
	struct site_router routers[2];
	uint32_t generation;
	uint32_t carrier_changes;
	bool running;
	struct instant ready_at; /* The hosts have answered our first query by then. */
};

void site_link_init(struct site_link *link, const struct iface *iface, struct xtr *xtr,
		    const struct membership_settings *settings);
/*
 * This follows the iface: it opens, reopens or closes the sockets, and queries anew when the link
 * has come back.
 */
void site_link_update(struct site_link *link, struct loop *loop, const struct datapath *datapath,
		      struct instant now);
/* This restores a receiver, or a blocked source, that the last daemon knew. */
void site_link_adopt(struct site_link *link, const struct sg *sg, enum interest interest,
		     bool by_host, struct instant now);
void site_link_close(struct site_link *link, struct instant now);

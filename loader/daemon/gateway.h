/*
 * The gateway joins the xTR and RTR roles to the machine: to its sockets, its datapath, and the
 * kernel's events.
 */
#pragma once

#include "config/config.h"
#include "daemon/data_port.h"
#include "daemon/icmp_port.h"
#include "daemon/underlay_joins.h"
#include "overlay_pim/overlay_pim.h"
#include "site/host_members.h"
#include "site/site_lan.h"
#include "site/site_link.h"

struct gateway {
	const struct config *config;
	struct loop *loop;
	struct xtr xtr;
	struct overlay_pim overlay_pim;
	struct datapath datapath;
	struct data_port data_port;
	struct icmp_port icmp_port;
	struct monitor monitor;
	struct site_link site_links[VIFS_MAX];
	struct host_members host_members;
	struct site_pim site_pim;
	struct site_lan site_lan;
	struct underlay_joins underlay_joins;
	struct timer rescan_timer;
	struct timer poll_timer;
	struct timer takeover_timer;
	struct instant takeover_deadline;
	enum kernel_change unread;
	duration_t rescan_cost;
	bool serving;
};

/* On failure this logs the cause and returns NULL. */
struct gateway *gateway_open(const struct config *config, struct loop *loop,
			     const struct identity *identity, struct control_port *control_port,
			     const saved_link_list_t *inherited);
/* This ends a standby, once the maps are full and at least `patience` has passed. */
void gateway_take_over(struct gateway *gateway, duration_t patience, struct instant now);
/* Call this after the configuration was overwritten, while the old configuration still exists. */
void gateway_reconfigure(struct gateway *gateway, const struct config *before, struct instant now);
void gateway_close(struct gateway *gateway);

/*
 * This logs which privileges are needed. Call it before all else, since other failures would only
 * mislead.
 */
bool gateway_has_privileges(void);

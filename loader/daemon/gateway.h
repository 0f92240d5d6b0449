/* The xTR role, joined to the machine: its sockets, its datapath, and the news that moves them. */
#pragma once

#include "config/config.h"
#include "daemon/data_port.h"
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

/* NULL, with the cause logged, on failure. */
struct gateway *gateway_open(const struct config *config, struct loop *loop,
			     const struct identity *identity, struct control_port *control_port,
			     const saved_link_list_t *inherited);
/* Ends a standby, once the maps are full and at least `patience` has passed. */
void gateway_take_over(struct gateway *gateway, duration_t patience, struct instant now);
/* After the configuration was overwritten, and while the old one still exists. */
void gateway_reconfigure(struct gateway *gateway, const struct config *before, struct instant now);
void gateway_close(struct gateway *gateway);

/* Logs what is missing. It comes before all else, whose failures would only mislead. */
bool gateway_has_privileges(void);

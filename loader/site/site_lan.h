/* This file joins the election of lan/ to the links and the programs of this machine. */
#pragma once

#include "lan/election.h"
#include "site/site_pim.h"

struct site_lan {
	struct lan lan;
	struct site_pim *site_pim;
};

void site_lan_init(struct site_lan *site_lan, struct site_pim *site_pim);

/* Call this after each rescan, with the site links of all the vifs. */
void site_lan_update(struct site_lan *site_lan, struct site_link *links, struct instant now);

/* This says goodbye to neighbours and twins, and closes the sockets of PIM. */
void site_lan_stop(struct site_lan *site_lan, struct instant now);
void site_lan_close(struct site_lan *site_lan, struct instant now);

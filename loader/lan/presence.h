/* A presence is what our heartbeats tell our twins. This module works it out from our links. */
#pragma once

#include "lan/links.h"
#include "lan/twins.h"

/*
 * This returns one presence for each prefix that twins may share. With `assume_routers`, a link
 * with PIM counts as having routers even if no router has been heard. The caller clears the list.
 */
presence_list_t presence_describe(const struct lan_links *links, const struct pim *pim,
				  bool assume_routers, struct instant now);

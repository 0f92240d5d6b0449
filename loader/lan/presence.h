/* Works out what our heartbeats tell our twins. */
#pragma once

#include "lan/links.h"
#include "lan/twins.h"

/*
 * Gives one item for each prefix that twins may share. With `assume_routers`, a link with PIM
 * counts as having routers even if none has been heard. The caller clears the list.
 */
presence_list_t presence_describe(const struct lan_links *links, const struct pim *pim,
				  bool assume_routers, struct instant now);

/* What we change on a link that is not ours. It must outlast a crash, and be undone at the end. */
#pragma once

#include "os/links.h"
#include "xtr/saved.h"

/* Makes the link pass every stream up. */
void alterations_open_site_link(struct netlink *netlink, const struct link *link,
				struct alterations *made);
/* False if the NIC goes on taking VLAN tags off. */
bool alterations_keep_vlan_tags(const struct link *link, struct alterations *made);
void alterations_undo(struct netlink *netlink, const struct link *link,
		      const struct alterations *made);

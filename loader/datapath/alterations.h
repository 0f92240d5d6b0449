/*
 * Our changes to a link that is not ours. Their record must outlast a crash, so that they can be
 * undone at the end.
 */
#pragma once

#include "os/links.h"
#include "xtr/saved.h"

/* This makes the link pass every stream up to us. */
void alterations_open_site_link(struct netlink *netlink, const struct link *link,
				struct alterations *made);
/* This returns false if the NIC goes on taking VLAN tags off. */
bool alterations_keep_vlan_tags(const struct link *link, struct alterations *made);
void alterations_undo(struct netlink *netlink, const struct link *link,
		      const struct alterations *made);

#include "daemon/underlay_joins.h"

#include "daemon/gateway.h"
#include "os/socket.h"

#include <unistd.h>

/* Takes over the membership from the earlier ones, or opens it. */
static void join(struct gateway *gateway, underlay_join_list_t *before, const struct address *group,
		 const struct address *itr, struct instant now)
{
	const struct iface *iface =
		adjacencies_iface_for_group(&gateway->datapath.adjacencies, group);
	struct underlay_join wanted = { *group, *itr, iface ? iface->link.ifindex : 0 };

	if (!iface)
		return;
	FOR_EACH(held, before) {
		if (memcmp(held, &wanted, offsetof(struct underlay_join, fd)) == 0) {
			ARRAY_APPEND(&gateway->underlay_joins, *held);
			ARRAY_REMOVE(before, held - before->items);
			return;
		}
	}
	wanted.fd = membership_open(wanted.ifindex, group, itr);
	if (wanted.fd >= 0)
		ARRAY_APPEND(&gateway->underlay_joins, wanted);
	else
		world_complain(&gateway->loop->world, COUNTER_KERNEL_FAILED, now,
			       "cannot join the underlay group %s: %s", address_text(group).text,
			       strerror(-wanted.fd));
}

void underlay_joins_update(struct gateway *gateway, struct instant now)
{
	const struct underlay *underlay = &gateway->xtr.underlay;
	const struct address *group = underlay_group(&gateway->config->xtr),
			     *rloc = &gateway->config->overlay_pim.receiver_rloc;
	underlay_join_list_t before = gateway->underlay_joins;
	address_list_t destinations = {};

	if (group)
		ARRAY_APPEND(&destinations, *group);
	if (rloc->family)
		ARRAY_APPEND(&destinations, *rloc);
	TABLE_FOR_EACH(use, gateway->overlay_pim.group_uses)
		ARRAY_APPEND(&destinations, use->key.group);
	datapath_set_destinations(&gateway->datapath, &destinations);
	ARRAY_CLEAR(&destinations);

	gateway->underlay_joins = (underlay_join_list_t){};
	if (group && underlay->any_source)
		join(gateway, &before, group, &(struct address){}, now);
	for (uint32_t i = 0; group && i < underlay->itrs.count; i++)
		join(gateway, &before, group, &underlay->itrs.items[i], now);
	TABLE_FOR_EACH(use, gateway->overlay_pim.group_uses)
		if (use->has_root)
			join(gateway, &before, &use->key.group, &use->key.itr, now);
	underlay_joins_close(&before);
}

void underlay_joins_close(underlay_join_list_t *joins)
{
	FOR_EACH(held, joins)
		close(held->fd);
	ARRAY_CLEAR(joins);
}

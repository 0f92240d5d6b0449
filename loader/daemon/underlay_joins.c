#include "daemon/underlay_joins.h"

#include "os/socket.h"

#include <unistd.h>

/* This moves the membership over from `before` if it is there, and otherwise opens it. */
static void join(struct underlay_joins *joins, underlay_join_list_t *before,
		 const struct address *group, const struct address *itr, struct instant now)
{
	const struct iface *iface =
		adjacencies_iface_for_group(&joins->datapath->adjacencies, group);
	struct underlay_join wanted = { .group = *group,
					.itr = *itr,
					.ifindex = iface ? iface->link.ifindex : 0 };

	if (!iface)
		return;
	FOR_EACH(held, before) {
		if (memcmp(held, &wanted, offsetof(struct underlay_join, fd)) == 0) {
			ARRAY_APPEND(&joins->held, *held);
			ARRAY_REMOVE(before, held - before->items);
			return;
		}
	}
	wanted.fd = membership_open(wanted.ifindex, group, itr);
	if (wanted.fd >= 0)
		ARRAY_APPEND(&joins->held, wanted);
	else
		world_complain(&joins->datapath->loop->world, COUNTER_KERNEL_FAILED, now,
			       "cannot join the underlay group %s: %s", address_text(group).text,
			       strerror(-wanted.fd));
}

static void leave_all(underlay_join_list_t *joins)
{
	FOR_EACH(held, joins)
		close(held->fd);
	ARRAY_CLEAR(joins);
}

void underlay_joins_update(struct underlay_joins *joins, struct instant now)
{
	const struct underlay *underlay = &joins->datapath->xtr->underlay;
	const struct address *group = underlay_group(joins->datapath->xtr->identity.settings),
			     *rloc = &joins->overlay_pim->settings->receiver_rloc;
	underlay_join_list_t before = joins->held;
	address_list_t destinations = {};

	if (group)
		ARRAY_APPEND(&destinations, *group);
	if (rloc->family)
		ARRAY_APPEND(&destinations, *rloc);
	TABLE_FOR_EACH(use, joins->overlay_pim->group_uses)
		ARRAY_APPEND(&destinations, use->key.group);
	datapath_set_destinations(joins->datapath, &destinations);
	ARRAY_CLEAR(&destinations);

	joins->held = (underlay_join_list_t){};
	if (group && underlay->any_source)
		join(joins, &before, group, &(struct address){}, now);
	for (uint32_t i = 0; group && i < underlay->itrs.count; i++)
		join(joins, &before, group, &underlay->itrs.items[i], now);
	TABLE_FOR_EACH(use, joins->overlay_pim->group_uses)
		if (use->has_root)
			join(joins, &before, &use->key.group, &use->key.itr, now);
	leave_all(&before);
}

void underlay_joins_init(struct underlay_joins *joins, struct datapath *datapath,
			 const struct overlay_pim *overlay_pim)
{
	*joins = (struct underlay_joins){ .datapath = datapath, .overlay_pim = overlay_pim };
}

void underlay_joins_close(struct underlay_joins *joins)
{
	leave_all(&joins->held);
}

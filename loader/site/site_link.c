#include "site/site_link.h"

#include <unistd.h>

#include "os/gmp_socket.h"
#include "site/site_locality.h"

/* The last answer to a query has this long to reach us. */
#define ANSWER_MARGIN (200 * MILLISECOND)

static struct site_link *link_of(struct router *router)
{
	return container_of(router, struct site_router, router)->link;
}

static void send_query(struct router *router, const struct gmp_query *query)
{
	const struct site_router *owner = container_of(router, struct site_router, router);
	const struct link *link = &owner->link->iface->link;

	/* Hosts ignore an MLD query that is not from a link-local address. */
	if (!link->running ||
	    (router->family == FAMILY_IPV6 && router->address.family == FAMILY_NONE))
		return;
	world_count(router->world,
		    gmp_send_query(owner->sender, link->ifindex, &router->address, query)
			    ? COUNTER_SEND_FAILED
			    : COUNTER_QUERIES_SENT);
}

static void on_interest(struct router *router, const struct address *group,
			const struct address *source, enum interest interest, struct instant now)
{
	static const char *const verbs[] = { "left", "joined", "blocked" };
	const struct site_link *link = link_of(router);
	const struct sg sg = { .instance = link->instance, .source = *source, .group = *group };

	log_event("membership", "%s: %s %s", router->link_name, verbs[interest], sg_text(&sg).text);
	xtr_set_interest(link->xtr, &sg, link->iface->vif, ORIGIN_MEMBERSHIP, interest, now);
}

static void on_host_member(struct router *router, const struct address *group, bool member)
{
	const struct site_link *link = link_of(router);
	const struct sg sg = { .instance = link->instance, .group = *group };

	forwarding_set_host(&link->xtr->forwarding, &sg, link->iface->vif, member);
}

static enum locality locate(struct router *router, const struct address *address)
{
	const struct site_link *link = link_of(router);

	return site_locality_of(link->datapath, link->iface, address);
}

static bool read_packet(struct io *io, struct instant now)
{
	struct site_link *link = container_of(io, struct site_link, listener);
	uint8_t buffer[FRAME_LENGTH_MAX];
	struct reader packet;
	bool from_host;

	if (!gmp_listener_receive(io->fd, buffer, sizeof(buffer), &packet, &from_host))
		return false;
	if (packet.left)
		router_receive(&link->routers[buffer[0] >> 4 == 6].router, packet, from_host, now);
	return true;
}

static void open_link(struct site_link *link, struct loop *loop, const struct datapath *datapath)
{
	static const struct router_ops ops = { .send_query = send_query,
					       .interest = on_interest,
					       .host_member = on_host_member,
					       .locate = locate };
	const int fd = gmp_listener_open(link->iface->link.ifindex);

	if (fd < 0) {
		log_error("%s: cannot listen for IGMP and MLD: %s", iface_name(link->iface),
			  strerror(-fd));
		return;
	}
	io_open(&link->listener, loop, fd, read_packet);
	link->datapath = datapath;
	link->generation = link->iface->generation;
	link->instance = link->iface->settings->instance;
	strlcpy(link->name, iface_name(link->iface), sizeof(link->name));
	for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6; family++) {
		struct site_router *own = &link->routers[family - FAMILY_IPV4];

		*own = (struct site_router){ .link = link, .sender = gmp_sender_open(family) };
		router_init(&own->router, &loop->world, &ops, link->settings, link->name, family);
	}
}

void site_link_adopt(struct site_link *link, const struct sg *sg, enum interest interest,
		     bool by_host, struct instant now)
{
	struct router *router = &link->routers[sg->group.family - FAMILY_IPV4].router;

	/* Link-local groups come from the kernel's lists. No report would renew them here. */
	if (!io_is_open(&link->listener) || !address_is_routable_group(&sg->group))
		return;
	router_adopt(router, &sg->group, &sg->source, interest, now);
	if (by_host)
		router_note_host(router, &sg->group);
}

void site_link_init(struct site_link *link, const struct iface *iface, struct xtr *xtr,
		    const struct membership_settings *settings)
{
	*link = (struct site_link){ .iface = iface, .xtr = xtr, .settings = settings };
}

void site_link_close(struct site_link *link, struct instant now)
{
	if (!io_is_open(&link->listener))
		return;
	for (size_t i = 0; i < LENGTH_OF(link->routers); i++) {
		router_stop(&link->routers[i].router, now);
		if (link->routers[i].sender >= 0)
			close(link->routers[i].sender);
	}
	io_close(&link->listener);
	link->running = false;
}

static struct address query_source(const struct links *links, uint32_t ifindex, enum family family)
{
	FOR_EACH(entry, &links->addresses)
		if (entry->ifindex == ifindex && entry->usable && entry->address.family == family &&
		    (family == FAMILY_IPV4 || address_is_link_local(&entry->address)))
			return entry->address;
	return (struct address){};
}

void site_link_update(struct site_link *link, struct loop *loop, const struct datapath *datapath,
		      struct instant now)
{
	const struct link *current = &link->iface->link;
	bool came_back;

	if (link->generation != link->iface->generation)
		site_link_close(link, now);
	if (link->iface->attached && !io_is_open(&link->listener))
		open_link(link, loop, datapath);
	if (!io_is_open(&link->listener))
		return;
	came_back = current->running &&
		    (!link->running || link->carrier_changes != current->carrier_changes);
	/* In standby we have the last daemon's members. */
	if (came_back && !datapath->ifaces.standby)
		link->ready_at = instant_add(now, link->settings->startup_response + ANSWER_MARGIN);
	link->running = current->running;
	link->carrier_changes = current->carrier_changes;
	for (size_t i = 0; i < LENGTH_OF(link->routers); i++) {
		struct router *router = &link->routers[i].router;
		const struct address source =
			query_source(&datapath->links, current->ifindex, router->family);

		if (came_back || !timer_is_running(&router->timer) ||
		    !address_equal(&source, &router->address))
			router_start(router, &source, now);
	}
}

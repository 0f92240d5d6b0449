#include "site/site_pim.h"

#include "os/pim_socket.h"
#include "site/site_locality.h"

static struct site_pim *site_pim_of(struct pim *pim)
{
	return container_of(pim, struct site_pim, pim);
}

static void send_message(struct pim *pim, const struct pim_link *link, const struct path *path,
			 struct reader message)
{
	struct site_pim *site_pim = site_pim_of(pim);
	const struct pim_socket *socket =
		&site_pim->sockets[link->vif - 1][path->local.family - FAMILY_IPV4];
	const struct link *device = &site_pim->datapath->ifaces.ifaces[link->vif - 1].link;

	if (device->running && socket_send(socket->io.fd, path, device->ifindex, message))
		world_count(pim->world, COUNTER_SEND_FAILED);
}

static struct pim_route find_route(struct pim *pim, const struct address *destination)
{
	struct datapath *datapath = site_pim_of(pim)->datapath;
	struct kernel_route route;
	const struct iface *iface;

	if (route_get(&datapath->netlink, destination, &(struct address){}, 0, &route))
		return (struct pim_route){};
	iface = route.local ? NULL : ifaces_find(&datapath->ifaces, route.ifindex);
	return (struct pim_route){ .vif = iface ? iface->vif : 0,
				   .next_hop = route.next_hop,
				   .connected =
					   iface && address_equal(&route.next_hop, destination),
				   .local = route.local };
}

static enum locality locate(struct pim *pim, uint32_t vif, const struct address *address)
{
	const struct datapath *datapath = site_pim_of(pim)->datapath;

	return site_locality_of(datapath, &datapath->ifaces.ifaces[vif - 1], address);
}

static void forward(struct pim *pim, const struct sg *sg, uint32_t vif, struct reader packet,
		    struct instant now)
{
	datapath_forward(site_pim_of(pim)->datapath, sg, vif, packet, now);
}

static bool read_message(struct io *io, struct instant now)
{
	const struct pim_socket *socket = container_of(io, struct pim_socket, io);
	uint8_t buffer[FRAME_LENGTH_MAX];
	struct reader payload;
	struct ip_header ip;

	if (!pim_socket_receive(io->fd, buffer, sizeof(buffer), &ip, &payload))
		return false;
	pim_receive(socket->pim, socket->vif, &ip, payload, now);
	return true;
}

static struct pim_interface describe(const struct site_link *link, const struct links *links,
				     enum family family)
{
	const struct iface *iface = link->iface;
	struct pim_interface interface = {
		.instance = link->instance,
		.priority = iface->settings->dr_priority,
		.address = link->routers[family - FAMILY_IPV4].router.address,
		.ready_at = link->ready_at,
	};

	memcpy(interface.name, link->name, sizeof(interface.name));
	FOR_EACH(entry, &links->addresses)
		if (entry->ifindex == iface->link.ifindex && entry->usable &&
		    entry->address.family == family &&
		    !address_equal(&entry->address, &interface.address) &&
		    interface.secondary_count < PIM_SECONDARIES_MAX)
			interface.secondaries[interface.secondary_count++] = entry->address;
	return interface;
}

struct pim_interface site_pim_follow_link(struct site_pim *site_pim, const struct site_link *link,
					  uint32_t vif, enum family family, struct instant now)
{
	const struct iface *iface = link->iface;
	struct pim_socket *socket = &site_pim->sockets[vif - 1][family - FAMILY_IPV4];
	const bool wanted =
		iface->vif && iface->settings->pim && iface->attached && iface->link.running;
	const struct pim_interface interface =
		wanted ? describe(link, &site_pim->datapath->links, family)
		       : (struct pim_interface){};
	int fd;

	/* The goodbye must leave before its socket closes. */
	if (!interface.address.family || socket->generation != iface->generation) {
		pim_set_interface(&site_pim->pim, vif, family, &(struct pim_interface){}, now);
		io_close(&socket->io);
	}
	if (!interface.address.family || io_is_open(&socket->io))
		return interface;
	fd = pim_socket_open(family, iface->link.ifindex);
	if (fd < 0) {
		site_pim->lacks_a_socket = true;
		world_complain(site_pim->pim.world, COUNTER_KERNEL_FAILED, now,
			       "%s: cannot open a PIM socket: %s", interface.name, strerror(-fd));
		return (struct pim_interface){};
	}
	*socket = (struct pim_socket){ .pim = &site_pim->pim,
				       .vif = vif,
				       .generation = iface->generation };
	io_open(&socket->io, site_pim->datapath->loop, fd, read_message);
	return interface;
}

static bool admit(struct miss_filter *filter, const struct sg *sg, uint32_t vif,
		  struct reader packet, struct instant now)
{
	return pim_admit(&container_of(filter, struct site_pim, filter)->pim, sg, vif, packet, now);
}

static void on_wrong_interface(struct miss_filter *filter, const struct sg *sg, uint32_t vif,
			       struct instant now)
{
	pim_receive_data(&container_of(filter, struct site_pim, filter)->pim, sg, vif, now);
}

void site_pim_init(struct site_pim *site_pim, struct datapath *datapath,
		   const struct pim_settings *settings)
{
	static const struct pim_ops ops = {
		.send = send_message, .route = find_route, .locate = locate, .forward = forward
	};

	*site_pim = (struct site_pim){ .datapath = datapath,
				       .filter = { .admit = admit,
						   .wrong_interface = on_wrong_interface } };
	datapath->filter = &site_pim->filter;
	pim_init(&site_pim->pim, datapath->xtr, settings, &ops);
}

void site_pim_close(struct site_pim *site_pim)
{
	for (size_t i = 0; i < LENGTH_OF(site_pim->sockets); i++) {
		io_close(&site_pim->sockets[i][0].io);
		io_close(&site_pim->sockets[i][1].io);
	}
}

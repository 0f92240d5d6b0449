/* PIM, joined to the machine: its sockets, the kernel's routes, and what the programs report. */
#include "daemon/gateway.h"
#include "os/pim_socket.h"

static struct site_roles *owner_of(struct pim *pim)
{
	return container_of(pim, struct site_roles, pim);
}

static void send_message(struct pim *pim, const struct pim_link *link, const struct path *path,
			 struct reader message)
{
	struct site_roles *roles = owner_of(pim);
	const struct pim_socket *socket =
		&roles->sockets[link->vif - 1][path->local.family - FAMILY_IPV4];
	const struct link *device = &roles->gateway->datapath.ifaces.ifaces[link->vif - 1].link;

	if (device->running && socket_send(socket->io.fd, path, device->ifindex, message))
		world_count(pim->world, COUNTER_SEND_FAILED);
}

static struct pim_route find_route(struct pim *pim, const struct address *destination)
{
	struct datapath *datapath = &owner_of(pim)->gateway->datapath;
	struct kernel_route route;
	const struct iface *iface;

	if (route_get(&datapath->netlink, destination, &(struct address){}, 0, &route))
		return (struct pim_route){};
	iface = route.local ? NULL : ifaces_find(&datapath->ifaces, route.ifindex);
	return (struct pim_route){ iface ? iface->vif : 0, route.next_hop,
				   iface && address_equal(&route.next_hop, destination),
				   route.local };
}

static void on_dr_changed(struct pim *pim, struct instant now)
{
	site_roles_decide(owner_of(pim), now);
}

static void forward(struct pim *pim, const struct sg *sg, uint32_t vif, struct reader packet,
		    struct instant now)
{
	datapath_forward(&owner_of(pim)->gateway->datapath, sg, vif, packet, now);
}

static bool read_message(struct io *io, struct instant now)
{
	const struct pim_socket *socket = container_of(io, struct pim_socket, io);
	uint8_t buffer[FRAME_LENGTH_MAX];
	struct reader payload;
	struct ip_header ip;

	if (!pim_socket_receive(io->fd, buffer, sizeof(buffer), &ip, &payload))
		return false;
	pim_receive(&socket->roles->pim, socket->vif, &ip, payload, now);
	return true;
}

static struct pim_interface describe(const struct site_roles *roles, const struct iface *iface,
				     enum family family)
{
	const struct site_link *link = &roles->gateway->site_links[iface->vif - 1];
	struct pim_interface interface = {
		.instance = link->instance,
		.priority = iface->settings->dr_priority,
		.cut_off = roles->cut_off,
		.address = link->routers[family - FAMILY_IPV4].router.address,
		.ready_at = link->ready_at,
	};

	memcpy(interface.name, link->name, sizeof(interface.name));
	FOR_EACH(entry, &roles->gateway->datapath.links.addresses)
		if (entry->ifindex == iface->link.ifindex && entry->usable &&
		    entry->address.family == family &&
		    !address_equal(&entry->address, &interface.address) &&
		    interface.secondary_count < PIM_SECONDARIES_MAX)
			interface.secondaries[interface.secondary_count++] = entry->address;
	return interface;
}

void site_pim_follow_link(struct site_roles *roles, uint32_t vif, enum family family,
			  struct instant now)
{
	const struct iface *iface = &roles->gateway->datapath.ifaces.ifaces[vif - 1];
	struct pim_socket *socket = &roles->sockets[vif - 1][family - FAMILY_IPV4];
	const bool wanted = !roles->stopped && iface->vif && iface->settings->pim &&
			    iface->attached && iface->link.running;
	const struct pim_interface interface =
		wanted ? describe(roles, iface, family) : (struct pim_interface){};
	int fd;

	if (!interface.address.family || socket->generation != iface->generation) {
		pim_set_interface(&roles->pim, vif, family, &(struct pim_interface){}, now);
		io_close(&socket->io);
	}
	if (interface.address.family && !io_is_open(&socket->io)) {
		fd = pim_socket_open(family, iface->link.ifindex);
		if (fd < 0) {
			world_complain(roles->pim.world, COUNTER_KERNEL_FAILED, now,
				       "%s: cannot open a PIM socket: %s", interface.name,
				       strerror(-fd));
			return;
		}
		*socket = (struct pim_socket){ .roles = roles,
					       .vif = vif,
					       .generation = iface->generation };
		io_open(&socket->io, roles->gateway->loop, fd, read_message);
	}
	pim_set_interface(&roles->pim, vif, family, &interface, now);
}

static bool admit(struct miss_filter *filter, const struct sg *sg, uint32_t vif,
		  struct reader packet, struct instant now)
{
	return pim_admit(&container_of(filter, struct gateway, datapath.filter)->roles.pim, sg, vif,
			 packet, now);
}

static void on_wrong_interface(struct miss_filter *filter, const struct sg *sg, uint32_t vif,
			       struct instant now)
{
	pim_receive_data(&container_of(filter, struct gateway, datapath.filter)->roles.pim, sg, vif,
			 now);
}

void site_pim_init(struct site_roles *roles)
{
	static const struct pim_ops ops = { send_message, find_route, on_dr_changed, forward };
	struct gateway *gateway = roles->gateway;

	gateway->datapath.filter = (struct miss_filter){ admit, on_wrong_interface };
	pim_init(&roles->pim, &gateway->xtr, &gateway->config->pim, &ops);
}

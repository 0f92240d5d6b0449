/* PIM, joined to the machine: its sockets, the kernel's routes, and what the programs report. */
#include "daemon/gateway.h"
#include "os/pim_socket.h"

static struct site_roles *owner_of(struct pim *pim)
{
	return OWNER_OF(pim, struct site_roles, pim);
}

static void send_message(struct pim *pim, const struct pim_link *link, const struct path *path,
			 struct reader message)
{
	struct site_roles *roles = owner_of(pim);
	const struct pim_socket *socket =
		&roles->sockets[link->site - 1][path->local.family - FAMILY_IPV4];
	const struct link *device = &roles->gateway->datapath.ports.ports[link->site - 1].link;

	if (device->running && socket_send(socket->io.fd, path, device->ifindex, message))
		world_count(pim->world, COUNTER_SEND_FAILED);
}

static struct pim_route find_route(struct pim *pim, const struct address *destination)
{
	struct datapath *datapath = &owner_of(pim)->gateway->datapath;
	struct kernel_route route;
	const struct port *port;

	if (route_get(&datapath->netlink, destination, &(struct address){}, 0, &route))
		return (struct pim_route){};
	port = route.local ? NULL : ports_find(&datapath->ports, route.ifindex);
	return (struct pim_route){ port ? port->site : 0, route.next_hop,
				   port && address_equal(&route.next_hop, destination),
				   route.local };
}

static void on_dr_changed(struct pim *pim, struct instant now)
{
	site_roles_decide(owner_of(pim), now);
}

static void forward(struct pim *pim, const struct channel *channel, uint32_t site,
		    struct reader packet, struct instant now)
{
	datapath_forward(&owner_of(pim)->gateway->datapath, channel, site, packet, now);
}

static bool read_message(struct io *io, struct instant now)
{
	const struct pim_socket *socket = OWNER_OF(io, struct pim_socket, io);
	uint8_t buffer[FRAME_LENGTH_MAX];
	struct reader payload;
	struct ip_header ip;

	if (!pim_socket_receive(io->fd, buffer, sizeof(buffer), &ip, &payload))
		return false;
	pim_receive(&socket->roles->pim, socket->site, &ip, payload, now);
	return true;
}

static struct pim_interface describe(const struct site_roles *roles, const struct port *port,
				     enum family family)
{
	const struct site_link *link = &roles->gateway->site_links[port->site - 1];
	struct pim_interface interface = {
		.instance = link->instance,
		.priority = port->settings->dr_priority,
		.cut_off = roles->cut_off,
		.address = link->routers[family - FAMILY_IPV4].router.address,
		.ready_at = link->ready_at,
	};

	memcpy(interface.name, link->name, sizeof(interface.name));
	FOR_EACH(entry, &roles->gateway->datapath.links.addresses)
		if (entry->ifindex == port->link.ifindex && entry->usable &&
		    entry->address.family == family &&
		    !address_equal(&entry->address, &interface.address) &&
		    interface.secondary_count < PIM_SECONDARIES_MAX)
			interface.secondaries[interface.secondary_count++] = entry->address;
	return interface;
}

void site_pim_follow_link(struct site_roles *roles, uint32_t site, enum family family,
			  struct instant now)
{
	const struct port *port = &roles->gateway->datapath.ports.ports[site - 1];
	struct pim_socket *socket = &roles->sockets[site - 1][family - FAMILY_IPV4];
	const bool wanted = !roles->stopped && port->site && port->settings->pim &&
			    port->attached && port->link.running;
	const struct pim_interface interface =
		wanted ? describe(roles, port, family) : (struct pim_interface){};
	int fd;

	if (!interface.address.family || socket->generation != port->generation) {
		pim_set_interface(&roles->pim, site, family, &(struct pim_interface){}, now);
		io_close(&socket->io);
	}
	if (interface.address.family && !io_is_open(&socket->io)) {
		fd = pim_socket_open(family, port->link.ifindex);
		if (fd < 0) {
			world_complain(roles->pim.world, COUNTER_KERNEL_FAILED, now,
				       "%s: cannot open a PIM socket: %s", interface.name,
				       strerror(-fd));
			return;
		}
		*socket = (struct pim_socket){ .roles = roles,
					       .site = site,
					       .generation = port->generation };
		io_open(&socket->io, roles->gateway->loop, fd, read_message);
	}
	pim_set_interface(&roles->pim, site, family, &interface, now);
}

static bool admit(struct miss_filter *filter, const struct channel *channel, uint32_t site,
		  struct reader packet, struct instant now)
{
	return pim_admit(&OWNER_OF(filter, struct gateway, datapath.filter)->roles.pim, channel,
			 site, packet, now);
}

static void on_sighting(struct miss_filter *filter, const struct channel *channel, uint32_t site,
			struct instant now)
{
	pim_hear_data(&OWNER_OF(filter, struct gateway, datapath.filter)->roles.pim, channel, site,
		      now);
}

void site_pim_init(struct site_roles *roles)
{
	static const struct pim_ops ops = { send_message, find_route, on_dr_changed, forward };
	struct gateway *gateway = roles->gateway;

	gateway->datapath.filter = (struct miss_filter){ admit, on_sighting };
	pim_init(&roles->pim, &gateway->xtr, &gateway->config->pim, &ops);
}

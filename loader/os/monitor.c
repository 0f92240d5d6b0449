#include "os/monitor.h"

#include <errno.h>
#include <linux/rtnetlink.h>

#include "os/socket.h"

static void dispatch(struct monitor *monitor, const struct nlmsghdr *message, struct instant now)
{
	struct neighbour neighbour;

	switch (message->nlmsg_type) {
	case RTM_NEWNEIGH:
	case RTM_DELNEIGH:
		neighbour_parse(message, &neighbour);
		monitor->neighbour_changed(monitor, &neighbour, now);
		break;
	case RTM_NEWLINK:
	case RTM_DELLINK:
	case RTM_NEWADDR:
	case RTM_DELADDR:
	case RTM_NEWNETCONF:
		monitor->changed(monitor, CHANGE_OF_LINKS, now);
		break;
	default:
		monitor->changed(monitor, CHANGE_OF_ROUTES, now);
	}
}

static bool read_routing(struct io *io, struct instant now)
{
	struct monitor *monitor = container_of(io, struct monitor, routing);
	_Alignas(struct nlmsghdr) uint8_t buffer[32768];
	int left = (int)recv(io->fd, buffer, sizeof(buffer), 0);

	if (left < 0 && errno != ENOBUFS)
		return false;
	if (left < 0)
		monitor->changed(monitor, CHANGE_OF_LINKS | CHANGE_OF_ROUTES, now);
	for (const struct nlmsghdr *message = (const struct nlmsghdr *)buffer;
	     mnl_nlmsg_ok(message, left); message = mnl_nlmsg_next(message, &left))
		dispatch(monitor, message, now);
	return true;
}

static bool read_drivers(struct io *io, struct instant now)
{
	struct monitor *monitor = container_of(io, struct monitor, drivers);
	uint8_t ignored;

	if (recv(io->fd, &ignored, sizeof(ignored), 0) < 0 && errno != ENOBUFS)
		return false;
	monitor->changed(monitor, CHANGE_OF_LINKS, now);
	return true;
}

static int subscribe(int bus, const uint32_t *groups, size_t count)
{
	const struct sockaddr_nl local = { .nl_family = AF_NETLINK };
	const int fd = socket_open(AF_NETLINK, SOCK_RAW, bus);

	if (fd < 0)
		return fd;
	if (bind(fd, (const struct sockaddr *)&local, sizeof(local)))
		return socket_abandon(fd);
	for (size_t i = 0; i < count; i++)
		if (socket_set(fd, SOL_NETLINK, NETLINK_ADD_MEMBERSHIP, (int)groups[i]))
			return socket_abandon(fd);
	return fd;
}

int monitor_open(struct monitor *monitor, struct loop *loop, const struct netdev *netdev)
{
	static const uint32_t groups[] = {
		RTNLGRP_LINK,	    RTNLGRP_NEIGH,	  RTNLGRP_IPV4_IFADDR, RTNLGRP_IPV6_IFADDR,
		RTNLGRP_IPV4_ROUTE, RTNLGRP_IPV6_ROUTE,	  RTNLGRP_IPV4_RULE,   RTNLGRP_IPV6_RULE,
		RTNLGRP_NEXTHOP,    RTNLGRP_IPV4_NETCONF,
	};
	int fd = subscribe(NETLINK_ROUTE, groups, LENGTH_OF(groups));

	if (fd < 0)
		return fd;
	io_open(&monitor->routing, loop, fd, read_routing);
	if (!netdev->change_group)
		return 0;
	fd = subscribe(NETLINK_GENERIC, &netdev->change_group, 1);
	if (fd < 0)
		return fd;
	io_open(&monitor->drivers, loop, fd, read_drivers);
	return 0;
}

void monitor_init(struct monitor *monitor, monitor_changed_fn *changed,
		  monitor_neighbour_changed_fn *neighbour_changed)
{
	*monitor = (struct monitor){ .changed = changed, .neighbour_changed = neighbour_changed };
}

void monitor_close(struct monitor *monitor)
{
	io_close(&monitor->routing);
	io_close(&monitor->drivers);
}

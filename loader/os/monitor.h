/* Hears the kernel's news of links, addresses, routes and neighbours. */
#pragma once

#include "os/loop.h"
#include "os/netdev.h"
#include "os/routes.h"

enum kernel_change {
	CHANGE_OF_LINKS = 1 << 0, /* and of addresses */
	CHANGE_OF_ROUTES = 1 << 1,
};

/* The owner sets the callbacks. After lost events, it is told that everything has changed. */
struct monitor {
	void (*changed)(struct monitor *monitor, enum kernel_change change, struct instant now);
	void (*neighbour_changed)(struct monitor *monitor, const struct neighbour *neighbour,
				  struct instant now);
	struct io routing;
	struct io drivers;
};

int monitor_open(struct monitor *monitor, struct loop *loop, const struct netdev *netdev);
void monitor_close(struct monitor *monitor);

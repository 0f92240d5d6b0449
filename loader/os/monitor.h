/* The kernel's notifications about links, addresses, routes and neighbours. */
#pragma once

#include "os/loop.h"
#include "os/netdev.h"
#include "os/routes.h"

enum kernel_change {
	CHANGE_OF_LINKS = 1 << 0, /* links or their addresses */
	CHANGE_OF_ROUTES = 1 << 1,
};

struct monitor;

typedef void monitor_changed_fn(struct monitor *monitor, enum kernel_change change,
				struct instant now);
typedef void monitor_neighbour_changed_fn(struct monitor *monitor,
					  const struct neighbour *neighbour, struct instant now);

/* After the kernel has lost events, the owner is told that everything has changed. */
struct monitor {
	monitor_changed_fn *changed;
	monitor_neighbour_changed_fn *neighbour_changed;
	struct io routing;
	struct io drivers;
};

void monitor_init(struct monitor *monitor, monitor_changed_fn *changed,
		  monitor_neighbour_changed_fn *neighbour_changed);
int monitor_open(struct monitor *monitor, struct loop *loop, const struct netdev *netdev);
void monitor_close(struct monitor *monitor);

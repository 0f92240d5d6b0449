/* What a driver can do for XDP, which the kernel tells from Linux 6.3 on. */
#pragma once

#include "os/netlink.h"

struct netdev {
	struct netlink netlink;
	uint16_t family; /* 0 on an older kernel */
	uint32_t change_group;
};

struct xdp_features {
	bool known;
	bool redirects;
	bool transmits;
	bool shows_vlan_tag;
};

/* This cannot fail: what the kernel does not tell stays unknown. */
void netdev_open(struct netdev *netdev);
void netdev_close(struct netdev *netdev);

struct xdp_features netdev_xdp_features(struct netdev *netdev, uint32_t ifindex);

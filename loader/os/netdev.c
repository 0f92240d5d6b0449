#include "os/netdev.h"

#include <linux/genetlink.h>

/* These values come from <linux/netdev.h>, which Debian 12 does not have. */
enum {
	COMMAND_DEV_GET = 1
};
enum {
	DEV_IFINDEX = 1,
	DEV_XDP_FEATURES = 3,
	DEV_XDP_RX_METADATA_FEATURES = 5
};
enum {
	XDP_ACT_REDIRECT = 2,
	XDP_ACT_NDO_XMIT = 4,
	XDP_RX_METADATA_VLAN_TAG = 4
};

struct family_reader {
	struct netlink_reader reader;
	struct netdev *netdev;
};

struct features_reader {
	struct netlink_reader reader;
	struct xdp_features features;
};

static void read_family(struct netlink_reader *reader, const struct nlmsghdr *message)
{
	struct netdev *netdev = container_of(reader, struct family_reader, reader)->netdev;
	struct attributes found, groups, group;

	attributes_parse(&found, message, sizeof(struct genlmsghdr));
	netdev->family = (uint16_t)attribute_number(found.of[CTRL_ATTR_FAMILY_ID]);
	attributes_parse_nested(&groups, found.of[CTRL_ATTR_MCAST_GROUPS]);
	for (size_t i = 0; i < ATTRIBUTES_MAX; i++) {
		attributes_parse_nested(&group, groups.of[i]);
		if (strcmp(attribute_string(group.of[CTRL_ATTR_MCAST_GRP_NAME]), "mgmt") == 0)
			netdev->change_group = attribute_number(group.of[CTRL_ATTR_MCAST_GRP_ID]);
	}
}

void netdev_open(struct netdev *netdev)
{
	struct family_reader reader = { .reader.read = read_family, .netdev = netdev };
	struct netlink_request request;

	*netdev = (struct netdev){};
	if (netlink_open(&netdev->netlink, NETLINK_GENERIC))
		return;
	*NETLINK_BEGIN(&request, GENL_ID_CTRL, 0, struct genlmsghdr) =
		(struct genlmsghdr){ .cmd = CTRL_CMD_GETFAMILY, .version = 1 };
	mnl_attr_put_strz(&request.header, CTRL_ATTR_FAMILY_NAME, "netdev");
	netlink_ask(&netdev->netlink, &request, &reader.reader);
}

void netdev_close(struct netdev *netdev)
{
	netlink_close(&netdev->netlink);
}

static void read_features(struct netlink_reader *reader, const struct nlmsghdr *message)
{
	struct attributes found;
	uint32_t actions;

	attributes_parse(&found, message, sizeof(struct genlmsghdr));
	actions = attribute_number(found.of[DEV_XDP_FEATURES]);
	container_of(reader, struct features_reader, reader)->features = (struct xdp_features){
		.known = true,
		.redirects = actions & XDP_ACT_REDIRECT,
		.transmits = actions & XDP_ACT_NDO_XMIT,
		.shows_vlan_tag = attribute_number(found.of[DEV_XDP_RX_METADATA_FEATURES]) &
				  XDP_RX_METADATA_VLAN_TAG,
	};
}

struct xdp_features netdev_xdp_features(struct netdev *netdev, uint32_t ifindex)
{
	struct features_reader reader = { .reader.read = read_features };
	struct netlink_request request;

	if (netdev->family) {
		*NETLINK_BEGIN(&request, netdev->family, 0, struct genlmsghdr) =
			(struct genlmsghdr){ .cmd = COMMAND_DEV_GET, .version = 1 };
		mnl_attr_put_u32(&request.header, DEV_IFINDEX, ifindex);
		netlink_ask(&netdev->netlink, &request, &reader.reader);
	}
	return reader.features;
}

#include "os/links.h"

#include <errno.h>
#include <linux/if_arp.h>
#include <linux/rtnetlink.h>
#include <linux/veth.h>
#include <stdio.h>

#define DUMP_ATTEMPTS 5

struct collector {
	struct netlink_reader reader;
	struct links links;
};

static enum link_framing framing_of(uint16_t hardware_type)
{
	switch (hardware_type) {
	case ARPHRD_ETHER:
		return FRAMING_ETHERNET;
	case ARPHRD_NONE:
	case ARPHRD_RAWIP:
	case ARPHRD_TUNNEL:
	case ARPHRD_TUNNEL6:
	case ARPHRD_SIT:
	case ARPHRD_IPGRE:
	case ARPHRD_IP6GRE:
		return FRAMING_NONE;
	default:
		return FRAMING_OTHER;
	}
}

static void read_kind(const struct nlattr *link_info, struct link *link)
{
	struct attributes info, details;

	attributes_parse_nested(&info, link_info);
	strlcpy(link->kind, attribute_string(info.of[IFLA_INFO_KIND]), sizeof(link->kind));
	if (link_is(link, "bridge")) {
		attributes_parse_nested(&details, info.of[IFLA_INFO_DATA]);
		link->multicast_router =
			(uint8_t)attribute_number(details.of[IFLA_BR_MCAST_ROUTER]);
	}
}

static void read_link(struct netlink_reader *reader, const struct nlmsghdr *message)
{
	const struct ifinfomsg *header = mnl_nlmsg_get_payload(message);
	struct link link = {
		.ifindex = (uint32_t)header->ifi_index,
		.framing = framing_of(header->ifi_type),
		.running = header->ifi_flags & IFF_UP && header->ifi_flags & IFF_LOWER_UP,
		.loopback = header->ifi_flags & IFF_LOOPBACK,
		.allmulti = header->ifi_flags & IFF_ALLMULTI,
		.lower_namespace = -1,
	};
	struct attributes found, xdp;

	attributes_parse(&found, message, sizeof(*header));
	strlcpy(link.name, attribute_string(found.of[IFLA_IFNAME]), sizeof(link.name));
	attribute_mac(found.of[IFLA_ADDRESS], link.mac);
	link.mtu = attribute_number(found.of[IFLA_MTU]);
	link.lower = attribute_number(found.of[IFLA_LINK]);
	if (found.of[IFLA_LINK_NETNSID])
		link.lower_namespace = (int32_t)attribute_number(found.of[IFLA_LINK_NETNSID]);
	link.master = attribute_number(found.of[IFLA_MASTER]);
	link.carrier_changes = attribute_number(found.of[IFLA_CARRIER_CHANGES]);
	read_kind(found.of[IFLA_LINKINFO], &link);
	attributes_parse_nested(&xdp, found.of[IFLA_XDP]);
	link.has_native_xdp = xdp.of[IFLA_XDP_DRV_PROG_ID];
	ARRAY_APPEND(&container_of(reader, struct collector, reader)->links.links, link);
}

static void read_link_address(struct netlink_reader *reader, const struct nlmsghdr *message)
{
	const struct ifaddrmsg *header = mnl_nlmsg_get_payload(message);
	struct link_address entry = {
		.ifindex = header->ifa_index,
		.usable = !(header->ifa_flags & (IFA_F_TENTATIVE | IFA_F_DADFAILED)),
	};
	struct attributes found;
	struct address peer;

	attributes_parse(&found, message, sizeof(*header));
	peer = attribute_address(found.of[IFA_ADDRESS]);
	entry.address = found.of[IFA_LOCAL] ? attribute_address(found.of[IFA_LOCAL]) : peer;
	entry.subnet = prefix_of(&peer, MIN(header->ifa_prefixlen, family_bits(peer.family)));
	if (address_is_unicast(&entry.address))
		ARRAY_APPEND(&container_of(reader, struct collector, reader)->links.addresses,
			     entry);
}

static int load_once(struct collector *collector, struct netlink *netlink)
{
	struct netlink_request request;
	int result;

	collector->links.links.count = collector->links.addresses.count = 0;
	NETLINK_BEGIN(&request, RTM_GETLINK, NLM_F_DUMP, struct ifinfomsg);
	mnl_attr_put_u32(&request.header, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
	collector->reader.read = read_link;
	result = netlink_ask(netlink, &request, &collector->reader);
	if (result)
		return result;
	NETLINK_BEGIN(&request, RTM_GETADDR, NLM_F_DUMP, struct ifaddrmsg);
	collector->reader.read = read_link_address;
	return netlink_ask(netlink, &request, &collector->reader);
}

int links_load(struct links *links, struct netlink *netlink)
{
	struct collector collector = {};
	int result = -EINTR;

	for (uint32_t i = 0; i < DUMP_ATTEMPTS && result == -EINTR; i++)
		result = load_once(&collector, netlink);
	links_clear(result ? &collector.links : links);
	if (!result)
		*links = collector.links;
	return result;
}

void links_clear(struct links *links)
{
	ARRAY_CLEAR(&links->links);
	ARRAY_CLEAR(&links->addresses);
}

const struct link *links_find(const struct links *links, uint32_t ifindex)
{
	FOR_EACH(link, &links->links)
		if (link->ifindex == ifindex)
			return link;
	return NULL;
}

const struct link *links_find_named(const struct links *links, const char *name)
{
	FOR_EACH(link, &links->links)
		if (strcmp(link->name, name) == 0)
			return link;
	return NULL;
}

const struct link_address *links_find_address(const struct links *links,
					      const struct address *address)
{
	FOR_EACH(entry, &links->addresses)
		if (entry->usable && address_equal(&entry->address, address))
			return entry;
	return NULL;
}

/* This reads a setting of one digit. One that the kernel lacks reads as 0. */
static int read_setting(enum family family, const char *scope, const char *name)
{
	FILE *file = fopen(text_format("/proc/sys/net/ipv%u/conf/%s/%s",
				       family == FAMILY_IPV6 ? 6 : 4, scope, name)
				   .text,
			   "re");
	const int digit = file ? fgetc(file) : '0';

	if (file)
		fclose(file);
	return digit - '0';
}

bool machine_forwards(enum family family)
{
	return read_setting(family, "all", "forwarding");
}

bool link_forwards(const struct link *link, enum family family)
{
	if (family == FAMILY_IPV4)
		return read_setting(family, link->name, "forwarding");
	return machine_forwards(family) || read_setting(family, link->name, "force_forwarding");
}

static enum rp_filter read_rp_filter(const char *scope)
{
	const int value = read_setting(FAMILY_IPV4, scope, "rp_filter");

	return value == 0 ? RP_FILTER_OFF : value == 1 ? RP_FILTER_STRICT : RP_FILTER_LOOSE;
}

enum rp_filter link_rp_filter(const struct link *link)
{
	const enum rp_filter all = read_rp_filter("all"), own = read_rp_filter(link->name);

	return MAX(all, own);
}

int link_get_peer(struct netlink *netlink, const struct link *veth, struct link *peer)
{
	struct collector collector = { .reader.read = read_link };
	struct netlink_request request;
	int result;

	NETLINK_BEGIN(&request, RTM_GETLINK, 0, struct ifinfomsg)->ifi_index = (int)veth->lower;
	if (veth->lower_namespace >= 0)
		mnl_attr_put_u32(&request.header, IFLA_TARGET_NETNSID,
				 (uint32_t)veth->lower_namespace);
	result = netlink_ask(netlink, &request, &collector.reader);
	if (collector.links.links.count)
		*peer = collector.links.links.items[0];
	else if (!result)
		result = -ENODEV;
	links_clear(&collector.links);
	return result;
}

static void put_veth_end(struct nlmsghdr *message, const char *name, uint32_t mtu, uint32_t queues)
{
	mnl_attr_put_strz(message, IFLA_IFNAME, name);
	mnl_attr_put_u32(message, IFLA_MTU, mtu);
	mnl_attr_put_u32(message, IFLA_NUM_TX_QUEUES, queues);
	mnl_attr_put_u32(message, IFLA_NUM_RX_QUEUES, queues);
}

int link_create_veth(struct netlink *netlink, const char *name, const char *peer_name, uint32_t mtu,
		     uint32_t queues)
{
	struct netlink_request request;
	struct nlmsghdr *message = &request.header;
	struct nlattr *info, *data, *peer;

	NETLINK_BEGIN(&request, RTM_NEWLINK, NLM_F_CREATE | NLM_F_EXCL, struct ifinfomsg);
	put_veth_end(message, name, mtu, queues);
	info = mnl_attr_nest_start(message, IFLA_LINKINFO);
	mnl_attr_put_strz(message, IFLA_INFO_KIND, "veth");
	data = mnl_attr_nest_start(message, IFLA_INFO_DATA);
	peer = mnl_attr_nest_start(message, VETH_INFO_PEER);
	mnl_nlmsg_put_extra_header(message, sizeof(struct ifinfomsg));
	put_veth_end(message, peer_name, mtu, queues);
	mnl_attr_nest_end(message, peer);
	mnl_attr_nest_end(message, data);
	mnl_attr_nest_end(message, info);
	return netlink_ask(netlink, &request, NULL);
}

int link_bring_up_silent(struct netlink *netlink, uint32_t ifindex)
{
	struct netlink_request request;
	struct nlattr *by_family, *ipv6;

	NETLINK_BEGIN(&request, RTM_NEWLINK, 0, struct ifinfomsg)->ifi_index = (int)ifindex;
	by_family = mnl_attr_nest_start(&request.header, IFLA_AF_SPEC);
	ipv6 = mnl_attr_nest_start(&request.header, AF_INET6);
	mnl_attr_put_u8(&request.header, IFLA_INET6_ADDR_GEN_MODE, IN6_ADDR_GEN_MODE_NONE);
	mnl_attr_nest_end(&request.header, ipv6);
	mnl_attr_nest_end(&request.header, by_family);
	/* A kernel without IPv6 refuses this request, and does not need it. */
	netlink_ask(netlink, &request, NULL);

	*NETLINK_BEGIN(&request, RTM_NEWLINK, 0, struct ifinfomsg) = (struct ifinfomsg){
		.ifi_index = (int)ifindex,
		.ifi_flags = IFF_UP | IFF_NOARP,
		.ifi_change = IFF_UP | IFF_NOARP | IFF_MULTICAST,
	};
	mnl_attr_put_u32(&request.header, IFLA_GRO_MAX_SIZE, 0);
	return netlink_ask(netlink, &request, NULL);
}

int link_delete(struct netlink *netlink, const char *name)
{
	struct netlink_request request;

	NETLINK_BEGIN(&request, RTM_DELLINK, 0, struct ifinfomsg);
	mnl_attr_put_strz(&request.header, IFLA_IFNAME, name);
	return netlink_ask(netlink, &request, NULL);
}

int bridge_set_multicast_router(struct netlink *netlink, uint32_t ifindex, uint8_t mode)
{
	struct netlink_request request;
	struct nlattr *info, *data;

	NETLINK_BEGIN(&request, RTM_NEWLINK, 0, struct ifinfomsg)->ifi_index = (int)ifindex;
	info = mnl_attr_nest_start(&request.header, IFLA_LINKINFO);
	mnl_attr_put_strz(&request.header, IFLA_INFO_KIND, "bridge");
	data = mnl_attr_nest_start(&request.header, IFLA_INFO_DATA);
	mnl_attr_put_u8(&request.header, IFLA_BR_MCAST_ROUTER, mode);
	mnl_attr_nest_end(&request.header, data);
	mnl_attr_nest_end(&request.header, info);
	return netlink_ask(netlink, &request, NULL);
}

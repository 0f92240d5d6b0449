#include "ctl/setup_address.h"

#include <ifaddrs.h>
#include <net/if.h>
#include <netinet/in.h>
#include <unistd.h>

#include <linux/in6.h>

#include "base/host_name.h"

/* An earlier configuration's overlay addresses are on this device. */
#define OVERLAY_DEVICE "lispcast0"

/* These addresses are reserved (RFC 5737, RFC 3849), so only a default route is likely to match. */
#define FAR_AWAY_IPV4 0xcb0071feU
#define FAR_AWAY_IPV6                                        \
	{                                                    \
		0x20, 0x01, 0x0d, 0xb8, 0xff, 0xff, [15] = 1 \
	}

union socket_address {
	struct sockaddr any;
	struct sockaddr_in ipv4;
	struct sockaddr_in6 ipv6;
};

struct own_address {
	struct address address;
	uint32_t ifindex;
};

typedef ARRAY(struct own_address) own_address_list_t;

bool setup_address_names_a_server(const char *text)
{
	struct address address;

	if (address_parse(text, &address))
		return address_is_unicast(&address) && !address_is_link_local(&address);
	return host_name_parse(text, &(struct host_name){});
}

static struct address address_of(const struct sockaddr *any)
{
	const union socket_address *address = (const void *)any;

	if (any && any->sa_family == AF_INET)
		return address_from_bytes(FAMILY_IPV4, &address->ipv4.sin_addr);
	if (any && any->sa_family == AF_INET6)
		return address_from_bytes(FAMILY_IPV6, &address->ipv6.sin6_addr);
	return (struct address){};
}

/* These are the addresses of links that are up. The caller clears the list. */
static own_address_list_t list_own_addresses(void)
{
	own_address_list_t own = {};
	struct ifaddrs *all;

	if (getifaddrs(&all))
		return own;
	for (const struct ifaddrs *entry = all; entry; entry = entry->ifa_next) {
		const struct address address = address_of(entry->ifa_addr);

		if (address.family && !address_is_loopback(&address) &&
		    !address_is_link_local(&address) && entry->ifa_flags & IFF_UP &&
		    strcmp(entry->ifa_name, OVERLAY_DEVICE) != 0)
			ARRAY_APPEND(&own, (struct own_address){
						   .address = address,
						   .ifindex = if_nametoindex(entry->ifa_name) });
	}
	freeifaddrs(all);
	return own;
}

bool setup_address_is_ours(const struct address *address)
{
	own_address_list_t own = list_own_addresses();
	bool found = false;

	FOR_EACH(entry, &own)
		found |= address_equal(&entry->address, address);
	ARRAY_CLEAR(&own);
	return found;
}

/* Connecting a UDP socket only looks up the route. */
static struct address source_of_default_route(enum family family)
{
	const union socket_address far_away =
		family == FAMILY_IPV4
			? (union socket_address){ .ipv4 = { .sin_family = AF_INET,
							    .sin_addr = { htonl(FAR_AWAY_IPV4) } } }
			: (union socket_address){ .ipv6 = { .sin6_family = AF_INET6,
							    .sin6_addr.s6_addr = FAR_AWAY_IPV6 } };
	const int fd = socket(far_away.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	union socket_address local = {};
	socklen_t length = sizeof(local);
	struct address source = {};

	if (fd < 0)
		return source;
	/* A temporary address (RFC 8981) would be gone within days. */
	if (family == FAMILY_IPV6)
		setsockopt(fd, IPPROTO_IPV6, IPV6_ADDR_PREFERENCES,
			   &(int){ IPV6_PREFER_SRC_PUBLIC }, sizeof(int));
	if (!connect(fd, &far_away.any, length) && !getsockname(fd, &local.any, &length))
		source = address_of(&local.any);
	close(fd);
	return source;
}

struct address_choice setup_address_choose(void)
{
	struct address_choice choice = {};
	own_address_list_t own;

	for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6; family++) {
		const struct address source = source_of_default_route(family);

		if (setup_address_is_ours(&source))
			return (struct address_choice){ .address = source };
	}
	own = list_own_addresses();
	FOR_EACH(entry, &own) {
		if (!choice.address.family || entry->address.family < choice.address.family)
			choice.address = entry->address;
		choice.is_a_guess |= entry->ifindex != own.items->ifindex;
	}
	ARRAY_CLEAR(&own);
	return choice;
}

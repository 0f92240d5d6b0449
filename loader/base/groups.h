/* Groups with a meaning of their own among the hosts of one instance. */
#pragma once

#include "base/address.h"

/* These two include every host. IPv4's also carries the broadcasts to 255.255.255.255. */
#define GROUP_ALL_HOSTS_IPV4 ((struct address){ FAMILY_IPV4, { 224, 0, 0, 1 } })
#define GROUP_ALL_HOSTS_IPV6 ((struct address){ FAMILY_IPV6, { 0xff, 0x02, [15] = 1 } })

/*
 * The next two are reserved, and never a packet's destination (RFC 1112 §4, RFC 4291 §2.7.1).
 * A subnet's broadcasts travel as the first, which each host joins for the sources of its subnets.
 */
#define GROUP_SUBNET_BROADCAST ((struct address){ FAMILY_IPV4, { 224 } })
/* Every [host] joins this one, so its list names them all. It carries nothing. */
#define GROUP_PEERS ((struct address){ FAMILY_IPV6, { 0xff } })

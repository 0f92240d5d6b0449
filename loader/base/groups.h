/* Groups with a meaning of their own among the hosts of one instance. */
#pragma once

#include "base/address.h"

/* Every host is in these groups. The IPv4 group also carries broadcasts to 255.255.255.255. */
#define GROUP_ALL_HOSTS_IPV4 ((struct address){ FAMILY_IPV4, { 224, 0, 0, 1 } })
#define GROUP_ALL_HOSTS_IPV6 ((struct address){ FAMILY_IPV6, { 0xff, 0x02, [15] = 1 } })

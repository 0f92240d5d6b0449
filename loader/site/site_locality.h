/*
 * A twin puts what it decapsulates on the LAN, where it looks like any other packet. But the twin
 * refuses an inner source of the site, so the source tells the two kinds apart.
 */
#pragma once

#include "base/locality.h"
#include "datapath/datapath.h"

/* This asks the kernel for a route only if the address is in no subnet and no prefix of ours. */
enum locality site_locality_of(const struct datapath *datapath, const struct iface *iface,
			       const struct address *address);

/* This module decides for each link whether XDP receives and transmits on it, and attaches XDP. */
#pragma once

#include "datapath/iface.h"

bool ifaces_choose_xdp(struct ifaces *ifaces, const struct links *links);

void iface_put_xdp_live(const struct ifaces *ifaces, struct iface *iface);

void iface_detach_xdp(const struct ifaces *ifaces, struct iface *iface);

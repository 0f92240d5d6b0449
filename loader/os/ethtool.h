/* A link's driver, ring and offloads. */
#pragma once

#include "base/address.h"

/* The result is "" if the link names no driver. */
struct text ethtool_driver(const char *link);

/* The result is 0 if the driver does not give the ring's size. */
uint32_t ethtool_transmit_ring(const char *link);

/* Both functions cover every feature whose full name, as in `ethtool -k`, matches the pattern. */
bool ethtool_any_feature_on(const char *link, const char *pattern);
int ethtool_set_features(const char *link, const char *pattern, bool on);

/* A link's driver, ring and offloads. */
#pragma once

#include "base/address.h"

/* "" if it has none. */
struct text ethtool_driver(const char *link);

/* 0 if the driver does not say. */
uint32_t ethtool_transmit_ring(const char *link);

/* Both take every feature whose name, as `ethtool -k` has it in full, matches the pattern. */
bool ethtool_any_feature_on(const char *link, const char *pattern);
int ethtool_set_features(const char *link, const char *pattern, bool on);

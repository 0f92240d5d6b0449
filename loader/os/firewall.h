/* What the machine's netfilter rules do with forwarded packets. */
#pragma once

#include "base/text.h"

/*
 * This names a chain of nftables or of legacy iptables that has rules for forwarded packets, or
 * drops them by its policy. The text is empty if there is none.
 */
struct text firewall_forward_chain(void);

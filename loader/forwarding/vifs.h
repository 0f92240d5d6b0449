/*
 * A vif is the number of a site link, from 1, as in the kernel's multicast routing. The number 0
 * stands for the core, or for no link.
 */
#pragma once

#include <stdint.h>

#define VIFS_MAX 64

/* The set has one bit for each vif. */
typedef uint64_t vif_set_t;

static inline vif_set_t vif_bit(uint32_t vif)
{
	return vif ? (vif_set_t)1 << (vif - 1) : 0;
}

/* The set must not be empty. */
static inline uint32_t first_vif(vif_set_t vifs)
{
	return (uint32_t)__builtin_ctzll(vifs) + 1;
}

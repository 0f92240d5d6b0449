/* Tickets tell how much is in a first-in, first-out queue, even one that drops packets unseen. */
#pragma once

#include "vmlinux/vmlinux.h"

#include "maps/lanes.h"

static __always_inline __u32 tickets_outstanding(const struct tickets *tickets)
{
	const __s32 inside = (__s32)(tickets->entered - tickets->left);

	return inside > 0 ? (__u32)inside : 0;
}

/* The segments of one large send share a ticket. */
static __always_inline __u32 ticket_take(struct tickets *tickets, __u32 segments)
{
	const __u32 ticket = tickets_outstanding(tickets) ? tickets->entered : tickets->left;

	tickets->entered = ticket + segments;
	return ticket;
}

/* This returns how many earlier packets never came out. */
static __always_inline __u32 ticket_return(struct tickets *tickets, __u32 ticket)
{
	const __u32 before = tickets->left, after = tickets_left_after(before, ticket);

	tickets->left = after;
	return after - before - 1;
}

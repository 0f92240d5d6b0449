/*
 * This file joins PIM to the machine: to its sockets, the kernel's routes, and what the programs
 * report.
 */
#pragma once

#include "pim/pim.h"
#include "site/site_link.h"

struct pim_socket {
	struct io io;
	struct pim *pim;
	uint32_t vif;
	uint32_t generation; /* the generation of its iface when the socket was opened */
};

struct site_pim {
	struct pim pim;
	struct datapath *datapath;
	struct miss_filter filter;
	struct pim_socket sockets[VIFS_MAX][2];
	bool lacks_a_socket; /* the next rescan tries to open it again */
};

void site_pim_init(struct site_pim *site_pim, struct datapath *datapath,
		   const struct pim_settings *settings);

/* This opens or closes the link's socket. The result has no address if PIM cannot run there. */
struct pim_interface site_pim_follow_link(struct site_pim *site_pim, const struct site_link *link,
					  uint32_t vif, enum family family, struct instant now);

/* Call this once PIM has said goodbye on every link. */
void site_pim_close(struct site_pim *site_pim);

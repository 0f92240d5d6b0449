/* Where an address lies, as seen from one site link. Each value is nearer than the one before. */
#pragma once

enum locality {
	LOCALITY_OUTSIDE,
	LOCALITY_SITE,	 /* It is in a prefix of the site, or is routed by a site link. */
	LOCALITY_SUBNET, /* It is in a subnet of this link. */
	LOCALITY_OURS,	 /* It is our own address on this link. */
};

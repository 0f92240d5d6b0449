/* What a mapping is about, a unicast prefix or a multicast entry, and its forms in RFC 8060. */
#pragma once

#include "wire/cursor.h"

/* A dialect says whose reading of the standards a peer follows. */
enum dialect {
	DIALECT_STANDARD,
	DIALECT_LISPERS,
};

enum lcaf_type {
	LCAF_AFI_LIST = 1,
	LCAF_INSTANCE_ID = 2,
	LCAF_MULTICAST_INFO = 9,
	LCAF_LOCATOR_PATH = 10,
	LCAF_SECURITY_KEY = 11,
	LCAF_REPLICATION_LIST = 13,
};

#define AFI_NAME 17
#define AFI_LCAF 16387

/* An EID has no padding, so it can be a key. */
struct eid {
	uint32_t instance;
	struct prefix prefix; /* the sources' prefix, in a multicast entry */
	struct prefix group;  /* no family in a unicast EID */
};

static inline bool eid_is_multicast(const struct eid *eid)
{
	return eid->group.address.family != FAMILY_NONE;
}

/*
 * This is true if the EID names a single group that is not routable. Such a group stays among hosts
 * that act as one LAN.
 */
static inline bool eid_is_link_local(const struct eid *eid)
{
	return eid_is_multicast(eid) && prefix_is_host(&eid->group) &&
	       !address_is_routable_group(&eid->group.address);
}

/* (*,G) becomes (0/0,G). */
struct eid eid_of_sg(const struct sg *sg);

/* Any source prefix that is shorter than a host's becomes "any source". */
struct sg sg_of_eid(const struct eid *eid);

/* This fills in `sg`. It returns true if the entry names exactly one source and one group. */
bool eid_to_sg(const struct eid *eid, struct sg *sg);

/* The result is the entry for all sources and all groups, in the instance and family of `eid`. */
struct eid eid_of_all_streams(const struct eid *eid);

bool eid_covers(const struct eid *outer, const struct eid *inner);
/* The order is by instance, then by group, then by source. */
int eid_compare(const struct eid *a, const struct eid *b);
struct text eid_text(const struct eid *eid);

/*
 * `mask_length` comes from the enclosing record. A multicast entry has mask lengths of its own, and
 * its form shows the sender's dialect.
 */
enum wire_result eid_decode(struct reader *reader, uint8_t mask_length, struct eid *eid,
			    enum dialect *dialect);
void eid_encode(struct writer *writer, const struct eid *eid, enum dialect dialect);

/* These read and write an AFI with its IP address. AFI 0 stands for an address with no family. */
enum wire_result afi_address_decode(struct reader *reader, struct address *address);
void afi_address_encode(struct writer *writer, const struct address *address);

/* This consumes the next AFI and returns true, but only if that AFI equals `afi`. */
bool afi_take(struct reader *reader, uint16_t afi);

/* Call this after AFI_LCAF. It reads the LCAF's header, and returns the length of the body. */
size_t lcaf_read_header(struct reader *reader, enum lcaf_type *type);

/* lcaf_begin() writes the AFI and the header, whose length lcaf_end() fills in. */
size_t lcaf_begin(struct writer *writer, enum lcaf_type type);
void lcaf_end(struct writer *writer, size_t begun);

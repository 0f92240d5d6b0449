/* What a mapping is about, a unicast prefix or a multicast entry, and its forms in RFC 8060. */
#pragma once

#include "wire/cursor.h"

/* Whose reading of the standards a peer follows. */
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

/* No padding, so it can be a key. */
struct eid {
	uint32_t instance;
	struct prefix prefix; /* of the sources, in a multicast entry */
	struct prefix group;  /* has no family in a unicast EID */
};

static inline bool eid_is_multicast(const struct eid *eid)
{
	return eid->group.address.family != FAMILY_NONE;
}

/* Whether it names one group, and that one stays among hosts that act as one LAN. */
static inline bool eid_is_link_local(const struct eid *eid)
{
	return eid_is_multicast(eid) && prefix_is_host(&eid->group) &&
	       !address_is_routable_group(&eid->group.address);
}

/* (*,G) becomes (0/0,G). */
struct eid eid_of_sg(const struct sg *sg);

/* The other way: any prefix of sources becomes "any source". */
struct sg sg_of_eid(const struct eid *eid);

/* Whether the entry names one source and one group, and which. */
bool eid_to_sg(const struct eid *eid, struct sg *sg);

bool eid_covers(const struct eid *outer, const struct eid *inner);
/* By instance, then group, then source. */
int eid_compare(const struct eid *a, const struct eid *b);
struct text eid_text(const struct eid *eid);

/* `mask_length` is the enclosing record's; a multicast entry has its own, and shows its dialect. */
enum wire_result eid_decode(struct reader *reader, uint8_t mask_length, struct eid *eid,
			    enum dialect *dialect);
void eid_encode(struct writer *writer, const struct eid *eid, enum dialect dialect);

/* An AFI and its IPv4 or IPv6 address; AFI 0 gives an address with no family. */
enum wire_result afi_address_decode(struct reader *reader, struct address *address);
void afi_address_encode(struct writer *writer, const struct address *address);

/* Consumes the AFI if it is the one given. */
bool afi_take(struct reader *reader, uint16_t afi);

/* After AFI_LCAF: reads the header, and gives the length of the body. */
size_t lcaf_read_header(struct reader *reader, enum lcaf_type *type);

/* Writes the AFI and the header, whose length lcaf_end() fills in. */
size_t lcaf_begin(struct writer *writer, enum lcaf_type type);
void lcaf_end(struct writer *writer, size_t begun);

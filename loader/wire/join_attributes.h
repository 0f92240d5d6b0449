/* The Join/Prune attributes of LISP (8059bis §3.1, §4.3), as TLVs of RFC 5384 §3.4.1. */
#pragma once

#include "wire/cursor.h"

enum join_transport {
	TRANSPORT_UNSPECIFIED,
	TRANSPORT_MULTICAST,
	TRANSPORT_UNICAST,
};

enum attribute_fault {
	ATTRIBUTE_SOUND,
	ATTRIBUTE_REPEATED,
	ATTRIBUTE_UNKNOWN_TRANSPORT,
	ATTRIBUTE_UNKNOWN_FAMILY,
	ATTRIBUTE_WRONG_LENGTH,
};

/*
 * A structure that is all zero has no attributes. A faulty attribute counts as present, and hides a
 * sound attribute that would otherwise be inherited.
 */
struct join_attributes {
	enum join_transport transport;
	enum attribute_fault transport_fault;
	struct address rloc;
	enum attribute_fault rloc_fault;
};

/*
 * This reads the attributes of one address. Each replaces the inherited attribute of its type (RFC
 * 7887 §3).
 */
void join_attributes_read(struct reader *reader, struct join_attributes *attributes);
/* These measure and write only the attributes that differ from the inherited attributes. */
size_t join_attributes_length(const struct join_attributes *own,
			      const struct join_attributes *inherited);
void join_attributes_write(struct writer *writer, const struct join_attributes *own,
			   const struct join_attributes *inherited);

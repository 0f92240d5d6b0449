/* The Join/Prune attributes of LISP (8059bis §3.1, §4.3), as TLVs of RFC 5384 §3.4.1. */
#pragma once

#include "wire/cursor.h"

enum join_transport {
	TRANSPORT_UNSAID,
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

/* All zero is none. A faulty one counts as present, and hides a sound one above it. */
struct join_attributes {
	enum join_transport transport;
	enum attribute_fault transport_fault;
	struct address rloc;
	enum attribute_fault rloc_fault;
};

/*
 * Reads those of one address,
 * each of which replaces the inherited one of its type (RFC 7887 §3).
 */
void join_attributes_read(struct reader *reader, struct join_attributes *attributes);
/* Both are about those that differ from the inherited ones. */
size_t join_attributes_length(const struct join_attributes *own,
			      const struct join_attributes *inherited);
void join_attributes_write(struct writer *writer, const struct join_attributes *own,
			   const struct join_attributes *inherited);

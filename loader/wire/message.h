/*
 * The wire formats, and in this file the LISP control messages (RFC 9301 §5). Nothing in this
 * folder does I/O or reads a clock, and every byte passes through a reader or a writer (cursor.h).
 *
 * A struct message is a decoded header with readers that point into the packet. Its records are
 * taken one at a time, each into a struct record (record.h), which holds an EID (eid.h, RFC 8060)
 * and its RLOCs. A struct builder goes the other way: it collects records in its own buffer, and
 * signs them with a key (auth.h). A Map-Request is written from a struct request, and a struct
 * ecm_options describes its ECM. The result leaves through a struct transport (transport.h).
 *
 * referral.h has the records of LISP-DDT (RFC 8111), which rsa.h signs. sec.h and sec_reply.h have
 * LISP-SEC (RFC 9303), on the primitives of crypto.h. rtr_offer.h has the entries that an RTR
 * registers. extensions.h lists our private uses of fields, and heartbeat.c encodes one of them.
 *
 * The other protocols are the LISP data header (tunnel.h, RFC 9300), IP and UDP (ip.h), ICMP
 * (icmp.h), IGMP and MLD (gmp.h), and PIM (pim.h, RFC 7761) with its join_attributes.h.
 */
#pragma once

#include "wire/auth.h"
#include "wire/ip.h"
#include "wire/record.h"
#include "wire/sec.h"

#define LISP_CONTROL_PORT 4342
#define MESSAGE_LENGTH_MAX 65507
#define MESSAGE_RECORDS_MAX 255
#define ITR_RLOCS_MAX 32
/* We keep a Map-Request, or pass it on, only if it is no longer than this. */
#define REQUEST_LENGTH_MAX 1500

enum message_type {
	MAP_REQUEST = 1,
	MAP_REPLY,
	MAP_REGISTER,
	MAP_NOTIFY,
	MAP_NOTIFY_ACK,
	MAP_REFERRAL,
	ENCAPSULATED_CONTROL = 8,
};

/* The values are the flags' bits in the first word. Each has its meaning in one type of message. */
enum message_flag {
	REQUEST_AUTHORITATIVE = 0x08000000,
	REQUEST_PROBE = 0x02000000,
	REQUEST_SOLICIT = 0x01000000,
	REQUEST_FROM_PROXY = 0x00800000,
	REQUEST_SOLICITED = 0x00400000,
	REPLY_PROBE = 0x08000000,
	REPLY_SECURED = 0x02000000,
	ECM_SECURED = 0x08000000,
	ECM_DDT = 0x04000000,
	REGISTER_PROXY_REPLY = 0x08000000,
	REGISTER_CAN_SIGN = 0x04000000,
	REGISTER_HAS_XTR_ID = 0x02000000,
	REGISTER_EXPIRE_BY_TTL = 0x800,
	REGISTER_MERGE = 0x400,
	REGISTER_WANT_NOTIFY = 0x100,
};

struct xtr_id {
	uint8_t bytes[16];
};

/* A message points into its packet. Decoding has checked every record. */
struct message {
	enum message_type type;
	uint32_t flags;
	uint64_t nonce;
	struct reader packet; /* the message with its ECM, if it has one */
	struct reader whole;
	struct reader records;
	struct reader trailer;
	uint32_t record_count;

	struct auth_field auth;
	struct xtr_id xtr_id; /* zero without REGISTER_HAS_XTR_ID */

	uint64_t site_id;

	/* A Map-Request is taken out of its ECM, if it came in one. */
	uint32_t ecm_flags;
	struct sealed_protection sealed; /* set only with ECM_SECURED */
	struct udp_datagram inner;	 /* source port 0 if there was no ECM */
	struct address source_eid;	 /* no family unless it is a plain address */
	uint32_t itr_rloc_count;
	struct address itr_rlocs[ITR_RLOCS_MAX];
};

enum wire_result message_decode(struct reader packet, struct message *message);

/*
 * This takes the next record from `records`, which starts as a copy of message->records. A
 * Map-Request's record has only an EID.
 */
bool message_next_record(const struct message *message, struct reader *records,
			 struct record *record);

bool request_first_eid(const struct message *request, struct eid *eid);

static inline bool message_is_signed_by(const struct message *message, const struct auth_key *key)
{
	return auth_verify(key, message->whole, &message->auth);
}

/* A builder makes a Map-Reply, a Map-Register, a Map-Notify or a Map-Notify-Ack. */
struct builder {
	struct writer writer;
	const struct auth_key *key;
	const struct xtr_id *xtr_id;
	uint64_t site_id;
	struct auth_field auth;
	enum dialect dialect;
	size_t preferred_length;
	uint32_t record_count;
	uint8_t buffer[MESSAGE_LENGTH_MAX];
};

struct message_head {
	enum message_type type;
	uint32_t flags;
	uint64_t nonce;
	const struct auth_key *key;  /* NULL in a Map-Reply, or for a message with no MAC */
	const struct xtr_id *xtr_id; /* only in a Map-Register, and optional */
	size_t preferred_length;     /* 0: as long as UDP allows */
	enum dialect dialect;
	uint64_t site_id;
};

void builder_start(struct builder *builder, const struct message_head *head);

/*
 * This returns false if the record belongs in the next message. The first record may exceed the
 * preferred length, and IP then fragments the message.
 */
bool builder_add(struct builder *builder, const struct record *record);

/* This signs the message if it has a key. The result points into the builder. */
struct reader builder_finish(struct builder *builder);

/* This makes an acknowledgement: the same nonce and records under another type, signed anew. */
struct reader builder_echo(struct builder *builder, const struct message *message,
			   enum message_type type, const struct auth_key *key,
			   enum dialect dialect);

/* lispers.net ends an acknowledgement with the Map-Register's xTR-ID, but sets no flag for it. */
void builder_echo_xtr_id(struct builder *builder, const struct message *message);

struct request {
	uint64_t nonce;
	const address_list_t *itr_rlocs;
	const struct eid *eids;
	uint32_t eid_count;
	uint32_t flags;
	struct address source;
};

/* These options describe the ECM around a Map-Request. */
struct ecm_options {
	uint32_t flags;
	const struct protection *protection; /* NULL without LISP-SEC */
	const struct auth_key *key;	     /* the key that wraps the one-time key, or NULL */
};

void ecm_encode(struct writer *writer, const struct ecm_options *ecm_options, uint64_t nonce,
		const struct udp_datagram *inner);
/* This writes a Map-Request in an ECM. The reply is to come to the control port. */
void request_encode(struct writer *writer, const struct request *asked, enum dialect dialect,
		    const struct ecm_options *ecm_options);
/* This writes an RLOC probe, which has no ECM (RFC 9301 §7.1). */
void probe_encode(struct writer *writer, const struct request *request);

void smr_encode(struct writer *writer, const struct request *request);

/*
 * The result is the length of the longest message that fits an IP packet of `mtu` bytes. An `mtu`
 * of 0 stands for the default of RFC 9301 §5.
 */
size_t message_length_for(enum family family, uint32_t mtu);

void referral_message_encode(struct writer *writer, uint64_t nonce, struct reader record);

struct text xtr_id_text(const struct xtr_id *id);

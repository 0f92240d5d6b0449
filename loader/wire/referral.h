/* A Map-Referral's record (RFC 8111 §6.4), with its keys (RFC 8060 §4.7) and signatures. */
#pragma once

#include "wire/eid.h"
#include "wire/rsa.h"

#define REFERRAL_NODES_MAX 8
#define REFERRAL_LENGTH_MAX 8192

enum referral_action {
	NODE_REFERRAL,
	MS_REFERRAL,
	MS_ACK,
	MS_NOT_REGISTERED,
	DELEGATION_HOLE,
	NOT_AUTHORITATIVE,
};

/* Decoding skips the nodes and keys that do not fit here, and also revoked keys. */
struct referral {
	struct eid eid;
	uint32_t ttl_minutes;
	enum referral_action action;
	bool authoritative;
	bool incomplete;
	uint32_t node_count;
	uint32_t key_count;
	struct address nodes[REFERRAL_NODES_MAX];
	struct reader keys[RSA_KEYS_MAX]; /* dealt out to the nodes in turn when sent */
	/* Only decoding sets `whole` and `signatures`. */
	struct reader whole;
	struct reader signatures;
};

/* Both times are in seconds since 1970. */
struct validity {
	uint32_t from;
	uint32_t until;
};

enum wire_result referral_decode(struct reader *reader, struct referral *referral);
/* The writer must be empty. */
void referral_encode(struct writer *record, const struct referral *referral);
void referral_sign(struct writer *record, EVP_PKEY *key, struct validity validity);
/* If the signature is good, this cuts the TTL down to the signed TTL and the signature's life. */
bool referral_is_signed_by(struct referral *referral, EVP_PKEY *key, uint32_t unix_time);
const char *referral_action_text(enum referral_action action);

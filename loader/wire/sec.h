/* LISP-SEC in a Map-Request (RFC 9303 §6.1, §6.5): the one-time key, and how it travels. */
#pragma once

#include "wire/auth.h"
#include "wire/crypto.h"

struct otk {
	uint8_t bytes[CRYPTO_KEY_LENGTH];
};

/* What a request asks for, once its key is known. */
struct protection {
	struct otk otk;
	enum digest hmac;
	enum digest kdf;
	struct reader eid_ad; /* empty until a Map-Server has added it */
};

enum otk_wrapping {
	WRAPPING_NULL = 1,
	WRAPPING_AES,
};

/* The same as it has come. */
struct sealed_protection {
	struct protection open; /* but for the key */
	enum otk_wrapping wrapping;
	uint8_t key_id;
	uint8_t wrapped[CRYPTO_WRAPPED_LENGTH];
};

/* The keys that we share with the nodes in a prefix. */
struct sec_peer {
	struct prefix prefix;
	struct keyring keys; /* the first wraps */
};

typedef ARRAY(struct sec_peer) sec_peer_list_t;

/* By the longest match; NULL if there is none. */
const struct keyring *sec_keys_for(const sec_peer_list_t *peers, const struct address *address);

enum wire_result sec_decode(struct reader *reader, struct sealed_protection *sealed);
/* With no key, the one-time key goes as it is. */
void sec_encode(struct writer *writer, const struct protection *protection, uint64_t nonce,
		const struct auth_key *key);
/*
 * False unless it was wrapped with one of those keys,
 * which may be NULL; or not at all, if it `may_be_bare`.
 */
bool sec_open(const struct sealed_protection *sealed, uint64_t nonce, const struct keyring *keys,
	      bool may_be_bare, struct protection *protection);

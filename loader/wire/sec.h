/* LISP-SEC in a Map-Request (RFC 9303 §6.1, §6.5): the one-time key, and how it travels. */
#pragma once

#include "wire/auth.h"
#include "wire/crypto.h"

struct otk {
	uint8_t bytes[CRYPTO_KEY_LENGTH];
};

/* This is the protection that a request asks for, once its one-time key is known. */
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

/* This is the protection as it has arrived, with its one-time key still wrapped. */
struct sealed_protection {
	struct protection open; /* complete but for the one-time key */
	enum otk_wrapping wrapping;
	uint8_t key_id;
	uint8_t wrapped[CRYPTO_WRAPPED_LENGTH];
};

/* We share these keys with the nodes in a prefix. */
struct sec_peer {
	struct prefix prefix;
	struct keyring keys; /* we wrap with the first key */
};

typedef ARRAY(struct sec_peer) sec_peer_list_t;

/* The longest matching prefix wins. The result is NULL if no prefix matches. */
const struct keyring *sec_keys_for(const sec_peer_list_t *peers, const struct address *address);

enum wire_result sec_decode(struct reader *reader, struct sealed_protection *sealed);
/* If `key` is NULL, the one-time key is sent unwrapped. */
void sec_encode(struct writer *writer, const struct protection *protection, uint64_t nonce,
		const struct auth_key *key);
/*
 * This recovers the one-time key. It succeeds if that was wrapped with one of `keys`, which may be
 * NULL, or if it came unwrapped and `may_be_bare` is set.
 */
bool sec_open(const struct sealed_protection *sealed, uint64_t nonce, const struct keyring *keys,
	      bool may_be_bare, struct protection *protection);

/* The symmetric primitives, from libcrypto. */
#pragma once

#include "wire/cursor.h"

#define CRYPTO_MAC_MAX 64
#define CRYPTO_KEY_LENGTH 16
#define CRYPTO_WRAPPED_LENGTH 24

/* The values are LISP-SEC's HMAC and KDF IDs. */
enum digest {
	DIGEST_ANY,
	DIGEST_SHA1,
	DIGEST_SHA256,
};

/* This says where a message holds its own MAC. Those bytes count as zero in the computation. */
struct mac_place {
	size_t offset;
	size_t length;
};

void crypto_hmac(enum digest digest, struct reader key, struct reader message,
		 struct mac_place place, uint8_t mac[CRYPTO_MAC_MAX]);
/* These write and verify the message's own MAC, which is truncated to the length of its place. */
void crypto_write_mac(enum digest digest, struct reader key, uint8_t *message, size_t length,
		      struct mac_place place);
bool crypto_is_sealed(enum digest digest, struct reader key, struct reader message,
		      struct mac_place place);
/* This is the HKDF of RFC 5869, with no info. */
void crypto_hkdf(enum digest digest, struct reader material, struct reader salt, uint8_t *derived,
		 size_t length);
/* These are the AES key wrap and unwrap of RFC 3394, with its default initial value. */
void crypto_wrap(const uint8_t kek[CRYPTO_KEY_LENGTH], const uint8_t key[CRYPTO_KEY_LENGTH],
		 uint8_t wrapped[CRYPTO_WRAPPED_LENGTH]);
bool crypto_unwrap(const uint8_t kek[CRYPTO_KEY_LENGTH],
		   const uint8_t wrapped[CRYPTO_WRAPPED_LENGTH], uint8_t key[CRYPTO_KEY_LENGTH]);

/* The MAC of Map-Registers, Map-Notifies and their acknowledgements (RFC 9301 §5.6). */
#pragma once

#include "wire/cursor.h"

#define AUTH_SECRET_MAX 512
#define KEYRING_MAX 4

/* RFC 9301 §12.5. */
enum auth_algorithm {
	AUTH_NONE,
	AUTH_HMAC_SHA1,
	AUTH_HMAC_SHA256,
	AUTH_HMAC_SHA256_HKDF,
};

/* Bytes past the secret's end are zero, so the structure can be the key of a table. */
struct auth_key {
	uint32_t id;
	enum auth_algorithm algorithm;
	char secret[AUTH_SECRET_MAX + 4];
};

/* A peer has several keys, for rollover. The configuration adds secrets and IDs one at a time. */
struct keyring {
	enum auth_algorithm algorithm;
	uint32_t count;
	uint32_t id_count;
	struct auth_key keys[KEYRING_MAX];
};

/* These are the authentication fields of a message. */
struct auth_field {
	uint8_t key_id;
	enum auth_algorithm algorithm;
	size_t mac_offset;
	size_t mac_length;
};

/* The result is NULL if no key has that ID. */
const struct auth_key *keyring_find(const struct keyring *ring, uint32_t id);

/* The result is the RFC's truncated length, or the full length. We accept MACs of both lengths. */
size_t auth_mac_length(const struct auth_key *key, bool full);

/* The MAC covers the whole message, xTR-ID included, with the MAC's own field taken as zero. */
void auth_sign(const struct auth_key *key, uint8_t *message, size_t length,
	       const struct auth_field *field);
bool auth_verify(const struct auth_key *key, struct reader message, const struct auth_field *field);

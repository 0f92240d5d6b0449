#include "wire/auth.h"

#include "wire/crypto.h"

#define NONCE_OFFSET 4
#define NONCE_LENGTH 8
#define DERIVED_LENGTH 32

const struct auth_key *keyring_find(const struct keyring *ring, uint32_t id)
{
	for (uint32_t i = 0; i < ring->count; i++)
		if (ring->keys[i].id == id)
			return &ring->keys[i];
	return NULL;
}

size_t auth_mac_length(const struct auth_key *key, bool full)
{
	if (key->algorithm == AUTH_HMAC_SHA1)
		return full ? 20 : 12;
	return full ? 32 : 16;
}

static enum digest digest_of(const struct auth_key *key)
{
	return key->algorithm == AUTH_HMAC_SHA1 ? DIGEST_SHA1 : DIGEST_SHA256;
}

/* The RFC gives HKDF no info and no length: we use none, and the 32 bytes of RFC 4868 §2.1.1. */
static struct reader secret_for(const struct auth_key *key, const uint8_t *message,
				uint8_t derived[DERIVED_LENGTH])
{
	static const char *const salts[] = { "Map-Register Authentication",
					     "Map-Notify Authentication",
					     "Map-Notify-Ack Authentication" };
	const char *salt = salts[(message[0] >> 4) % LENGTH_OF(salts)]; /* types 3, 4 and 5 */
	uint8_t material[NONCE_LENGTH + sizeof(key->secret)];

	if (key->algorithm != AUTH_HMAC_SHA256_HKDF)
		return reader_of_text(key->secret);
	memcpy(material, message + NONCE_OFFSET, NONCE_LENGTH);
	memcpy(material + NONCE_LENGTH, key->secret, sizeof(key->secret));
	crypto_hkdf(DIGEST_SHA256, reader_of(material, NONCE_LENGTH + strlen(key->secret)),
		    reader_of_text(salt), derived, DERIVED_LENGTH);
	return reader_of(derived, DERIVED_LENGTH);
}

void auth_sign(const struct auth_key *key, uint8_t *message, size_t length,
	       const struct auth_field *field)
{
	uint8_t derived[DERIVED_LENGTH];

	crypto_write_mac(
		digest_of(key), secret_for(key, message, derived), message, length,
		(struct mac_place){ .offset = field->mac_offset, .length = field->mac_length });
}

bool auth_verify(const struct auth_key *key, struct reader message, const struct auth_field *field)
{
	uint8_t derived[DERIVED_LENGTH];

	return key && field->key_id == key->id && field->algorithm == key->algorithm &&
	       (field->mac_length == auth_mac_length(key, false) ||
		field->mac_length == auth_mac_length(key, true)) &&
	       crypto_is_sealed(digest_of(key), secret_for(key, message.next, derived), message,
				(struct mac_place){ .offset = field->mac_offset,
						    .length = field->mac_length });
}

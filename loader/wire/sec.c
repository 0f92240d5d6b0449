#include "wire/sec.h"

#define AD_TYPE_LISP_SEC 1
/* The length fields count themselves, as the RFC says that the EID-AD's length does. */
#define AD_HEADER_LENGTH 4

const struct keyring *sec_keys_for(const sec_peer_list_t *peers, const struct address *address)
{
	const struct sec_peer *best = NULL;

	FOR_EACH(peer, peers)
		if (prefix_contains(&peer->prefix, address) &&
		    (!best || peer->prefix.length > best->prefix.length))
			best = peer;
	return best ? &best->keys : NULL;
}

/* An algorithm that we do not have is replaced by SHA-256, and the reply says so (§6.7.1). */
static enum digest read_digest(struct reader *reader)
{
	return read_u16(reader) == DIGEST_SHA1 ? DIGEST_SHA1 : DIGEST_SHA256;
}

enum wire_result sec_decode(struct reader *reader, struct sealed_protection *sealed)
{
	const uint16_t type = read_u16(reader) >> 8;
	struct reader eid_ad;
	uint16_t otk_length, eid_ad_length;

	*sealed = (struct sealed_protection){ .open.hmac = read_digest(reader) };
	otk_length = read_u16(reader);
	sealed->key_id = read_u8(reader);
	sealed->wrapping = read_u8(reader);
	read_bytes(reader, sealed->wrapped, sizeof(sealed->wrapped));
	eid_ad = *reader;
	eid_ad_length = read_u16(&eid_ad);
	sealed->open.kdf = read_digest(&eid_ad);
	eid_ad = read_slice(reader, eid_ad_length);
	if (eid_ad_length > AD_HEADER_LENGTH)
		sealed->open.eid_ad = eid_ad;
	return reader_result(
		reader, type == AD_TYPE_LISP_SEC && eid_ad_length >= AD_HEADER_LENGTH &&
					(otk_length == CRYPTO_WRAPPED_LENGTH ||
					 otk_length == AD_HEADER_LENGTH + CRYPTO_WRAPPED_LENGTH)
				? WIRE_OK
				: WIRE_BAD_VALUE);
}

static void derive_kek(uint64_t nonce, const struct auth_key *key, uint8_t kek[CRYPTO_KEY_LENGTH])
{
	const struct reader label = reader_of_text("OTK-Key-Wrap"),
			    secret = reader_of_text(key->secret);
	uint8_t material[AUTH_SECRET_MAX + 32];
	struct writer writer = writer_of(material, sizeof(material));

	write_u64(&writer, nonce);
	write_bytes(&writer, label.next, label.left);
	write_bytes(&writer, secret.next, secret.left);
	crypto_hkdf(DIGEST_SHA256, reader_of(material, writer.length), (struct reader){}, kek,
		    CRYPTO_KEY_LENGTH);
}

void sec_encode(struct writer *writer, const struct protection *protection, uint64_t nonce,
		const struct auth_key *key)
{
	uint8_t kek[CRYPTO_KEY_LENGTH], wrapped[CRYPTO_WRAPPED_LENGTH] = {};

	if (key) {
		derive_kek(nonce, key, kek);
		crypto_wrap(kek, protection->otk.bytes, wrapped);
	} else {
		memcpy(wrapped + sizeof(wrapped) - sizeof(protection->otk), protection->otk.bytes,
		       sizeof(protection->otk));
	}
	write_u32(writer, AD_TYPE_LISP_SEC << 24 | protection->hmac);
	write_u16(writer, AD_HEADER_LENGTH + sizeof(wrapped));
	write_u8(writer, key ? key->id : 0);
	write_u8(writer, key ? WRAPPING_AES : WRAPPING_NULL);
	write_bytes(writer, wrapped, sizeof(wrapped));
	if (protection->eid_ad.left)
		write_bytes(writer, protection->eid_ad.next, protection->eid_ad.left);
	else
		write_u32(writer, AD_HEADER_LENGTH << 16 | protection->kdf);
}

bool sec_open(const struct sealed_protection *sealed, uint64_t nonce, const struct keyring *keys,
	      bool may_be_bare, struct protection *protection)
{
	const struct auth_key *key = keys ? keyring_find(keys, sealed->key_id) : NULL;
	uint8_t kek[CRYPTO_KEY_LENGTH];

	*protection = sealed->open;
	if (sealed->wrapping == WRAPPING_NULL) {
		memcpy(protection->otk.bytes,
		       sealed->wrapped + sizeof(sealed->wrapped) - sizeof(protection->otk),
		       sizeof(protection->otk));
		return may_be_bare;
	}
	if (sealed->wrapping != WRAPPING_AES || !key)
		return false;
	derive_kek(nonce, key, kek);
	return crypto_unwrap(kek, sealed->wrapped, protection->otk.bytes);
}

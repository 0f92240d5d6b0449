#include "wire/crypto.h"

#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/kdf.h>

_Static_assert(CRYPTO_MAC_MAX == EVP_MAX_MD_SIZE, "any MAC fits");

static char digest_names[][8] = { "SHA256", "SHA1" };

/* Fetching an algorithm costs more than a MAC does, so each digest keeps one context for good. */
static EVP_MAC_CTX *hmac_context(bool sha1)
{
	static EVP_MAC_CTX *contexts[2];

	if (!contexts[sha1]) {
		const OSSL_PARAM parameters[] = {
			OSSL_PARAM_construct_utf8_string(OSSL_MAC_PARAM_DIGEST, digest_names[sha1],
							 0),
			OSSL_PARAM_END,
		};
		EVP_MAC *hmac = EVP_MAC_fetch(NULL, "HMAC", NULL);

		contexts[sha1] = hmac ? EVP_MAC_CTX_new(hmac) : NULL;
		EVP_MAC_free(hmac);
		if (!contexts[sha1] || !EVP_MAC_CTX_set_params(contexts[sha1], parameters))
			out_of_memory();
	}
	return contexts[sha1];
}

void crypto_hmac(enum digest digest, struct reader key, struct reader message,
		 struct mac_place place, uint8_t mac[CRYPTO_MAC_MAX])
{
	static const uint8_t zeros[CRYPTO_MAC_MAX];
	const size_t rest = place.offset + place.length;
	EVP_MAC_CTX *context = hmac_context(digest == DIGEST_SHA1);

	if (!EVP_MAC_init(context, key.next, key.left, NULL) ||
	    !EVP_MAC_update(context, message.next, place.offset) ||
	    !EVP_MAC_update(context, zeros, place.length) ||
	    !EVP_MAC_update(context, message.next + rest, message.left - rest) ||
	    !EVP_MAC_final(context, mac, NULL, CRYPTO_MAC_MAX))
		out_of_memory();
}

void crypto_write_mac(enum digest digest, struct reader key, uint8_t *message, size_t length,
		      struct mac_place place)
{
	uint8_t mac[CRYPTO_MAC_MAX];

	crypto_hmac(digest, key, reader_of(message, length), place, mac);
	memcpy(message + place.offset, mac, place.length);
}

bool crypto_is_sealed(enum digest digest, struct reader key, struct reader message,
		      struct mac_place place)
{
	uint8_t mac[CRYPTO_MAC_MAX];

	crypto_hmac(digest, key, message, place, mac);
	return CRYPTO_memcmp(mac, message.next + place.offset, place.length) == 0;
}

/* libcrypto only reads the bytes, but takes no const pointer. */
static OSSL_PARAM octets(const char *name, struct reader bytes)
{
	union {
		const uint8_t *given;
		uint8_t *taken;
	} data = { bytes.next };

	return OSSL_PARAM_construct_octet_string(name, data.taken, bytes.left);
}

void crypto_hkdf(enum digest digest, struct reader material, struct reader salt, uint8_t *derived,
		 size_t length)
{
	static EVP_KDF *hkdf;
	const OSSL_PARAM end = OSSL_PARAM_END, parameters[] = {
		OSSL_PARAM_construct_utf8_string(OSSL_KDF_PARAM_DIGEST,
						 digest_names[digest == DIGEST_SHA1], 0),
		octets(OSSL_KDF_PARAM_KEY, material),
		salt.left ? octets(OSSL_KDF_PARAM_SALT, salt) : end,
		end,
	};
	EVP_KDF_CTX *context;

	hkdf = hkdf ?: EVP_KDF_fetch(NULL, "HKDF", NULL);
	context = hkdf ? EVP_KDF_CTX_new(hkdf) : NULL;
	if (!context || EVP_KDF_derive(context, derived, length, parameters) <= 0)
		out_of_memory();
	EVP_KDF_CTX_free(context);
}

static bool run_key_wrap(bool wraps, const uint8_t *kek, struct reader in,
			 uint8_t out[CRYPTO_WRAPPED_LENGTH + CRYPTO_KEY_LENGTH])
{
	static EVP_CIPHER *cipher;
	EVP_CIPHER_CTX *context = EVP_CIPHER_CTX_new();
	int length = 0;
	bool ok;

	cipher = cipher ?: EVP_CIPHER_fetch(NULL, "AES-128-WRAP", NULL);
	if (!cipher || !context || !EVP_CipherInit_ex2(context, cipher, kek, NULL, wraps, NULL))
		out_of_memory();
	ok = EVP_CipherUpdate(context, out, &length, in.next, (int)in.left) > 0 && length > 0;
	EVP_CIPHER_CTX_free(context);
	ERR_clear_error();
	return ok;
}

void crypto_wrap(const uint8_t kek[CRYPTO_KEY_LENGTH], const uint8_t key[CRYPTO_KEY_LENGTH],
		 uint8_t wrapped[CRYPTO_WRAPPED_LENGTH])
{
	uint8_t out[CRYPTO_WRAPPED_LENGTH + CRYPTO_KEY_LENGTH];

	if (!run_key_wrap(true, kek, reader_of(key, CRYPTO_KEY_LENGTH), out))
		out_of_memory();
	memcpy(wrapped, out, CRYPTO_WRAPPED_LENGTH);
}

bool crypto_unwrap(const uint8_t kek[CRYPTO_KEY_LENGTH],
		   const uint8_t wrapped[CRYPTO_WRAPPED_LENGTH], uint8_t key[CRYPTO_KEY_LENGTH])
{
	uint8_t out[CRYPTO_WRAPPED_LENGTH + CRYPTO_KEY_LENGTH] = {};
	const bool ok = run_key_wrap(false, kek, reader_of(wrapped, CRYPTO_WRAPPED_LENGTH), out);

	memcpy(key, out, CRYPTO_KEY_LENGTH);
	return ok;
}

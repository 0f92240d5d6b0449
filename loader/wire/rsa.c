#include "wire/rsa.h"

#include "wire/ip.h"

#include <openssl/err.h>
#include <openssl/pem.h>

static EVP_PKEY *if_acceptable(EVP_PKEY *key)
{
	ERR_clear_error();
	if (key && EVP_PKEY_is_a(key, "RSA") && EVP_PKEY_get_bits(key) >= RSA_BITS_MIN &&
	    EVP_PKEY_get_bits(key) <= RSA_BITS_MAX)
		return key;
	EVP_PKEY_free(key);
	return NULL;
}

bool rsa_read_pem(struct reader text, bool is_private, struct key_file *file)
{
	int (*const encode)(const EVP_PKEY *, uint8_t **) =
		is_private ? i2d_PrivateKey : i2d_PUBKEY;
	BIO *input = BIO_new_mem_buf(text.next, (int)text.left);
	char no_password[] = "";
	EVP_PKEY *key = if_acceptable((is_private ? PEM_read_bio_PrivateKey : PEM_read_bio_PUBKEY)(
		input, NULL, NULL, no_password));
	const int length = key ? encode(key, NULL) : 0;
	const bool ok = length > 0 && (size_t)length <= sizeof(file->der);

	if (ok)
		file->length = (uint32_t)encode(key, &(uint8_t *){ file->der });
	EVP_PKEY_free(key);
	BIO_free(input);
	return ok;
}

EVP_PKEY *rsa_open(struct reader der, bool is_private)
{
	return if_acceptable(is_private
				     ? d2i_PrivateKey(EVP_PKEY_RSA, NULL, &der.next, (long)der.left)
				     : d2i_PUBKEY(NULL, &der.next, (long)der.left));
}

EVP_PKEY *rsa_hold(EVP_PKEY *key)
{
	if (key)
		EVP_PKEY_up_ref(key);
	return key;
}

void rsa_release(EVP_PKEY *key)
{
	EVP_PKEY_free(key);
}

size_t rsa_signature_length(const EVP_PKEY *key)
{
	return (size_t)EVP_PKEY_get_size(key);
}

/* RFC 8111 does not define the key tag, so we use the Internet checksum of the public key. */
uint16_t rsa_tag(const EVP_PKEY *key)
{
	uint8_t *der = NULL;
	const int length = i2d_PUBKEY(key, &der);
	const uint16_t tag = ip_checksum(der, (size_t)MAX(length, 0));

	OPENSSL_free(der);
	return tag;
}

void rsa_sign(EVP_PKEY *key, struct reader message, uint8_t *signature)
{
	EVP_MD_CTX *context = EVP_MD_CTX_new();

	if (!context || EVP_DigestSignInit(context, NULL, EVP_sha256(), NULL, key) <= 0 ||
	    EVP_DigestSign(context, signature, &(size_t){ rsa_signature_length(key) }, message.next,
			   message.left) <= 0)
		out_of_memory();
	EVP_MD_CTX_free(context);
}

bool rsa_verify(EVP_PKEY *key, struct reader message, struct reader signature)
{
	EVP_MD_CTX *context = EVP_MD_CTX_new();
	const bool ok = context &&
			EVP_DigestVerifyInit(context, NULL, EVP_sha256(), NULL, key) > 0 &&
			EVP_DigestVerify(context, signature.next, signature.left, message.next,
					 message.left) == 1;

	EVP_MD_CTX_free(context);
	ERR_clear_error();
	return ok;
}

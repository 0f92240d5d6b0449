/* RSA-SHA256 signatures (RFC 8017 §8.2), for Map-Referrals. Keys are kept and sent as DER. */
#pragma once

#include "wire/cursor.h"

#include <openssl/types.h>

#define RSA_BITS_MIN 2048
#define RSA_BITS_MAX 4096
#define RSA_KEYS_MAX 8

/* This is a key, with the file name that the configuration gives for it. It has no padding. */
struct key_file {
	char name[256];
	uint32_t length;
	uint8_t der[2560];
};

typedef ARRAY(struct key_file) key_file_list_t;

/* This fills in the DER. It fails unless the text has an RSA key of that kind and a valid size. */
bool rsa_read_pem(struct reader text, bool is_private, struct key_file *file);
/* The result is NULL unless the DER is an RSA key of that kind and a valid size. */
EVP_PKEY *rsa_open(struct reader der, bool is_private);
/* Both functions accept NULL. */
EVP_PKEY *rsa_hold(EVP_PKEY *key);
void rsa_release(EVP_PKEY *key);

size_t rsa_signature_length(const EVP_PKEY *key);
uint16_t rsa_tag(const EVP_PKEY *key);
void rsa_sign(EVP_PKEY *key, struct reader message, uint8_t *signature);
bool rsa_verify(EVP_PKEY *key, struct reader message, struct reader signature);

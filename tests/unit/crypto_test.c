/* The primitives, by their published vectors; and LISP-SEC's use of them. */
#include "tests/support/bytes.h"
#include "wire/rsa.h"
#include "wire/sec_reply.h"

#define NONCE 0x0102030405060708

static const struct protection asked = { .otk = { { 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13,
						    14, 15 } },
					 .hmac = DIGEST_SHA256,
					 .kdf = DIGEST_SHA256 };

Test(crypto, key_wrap_as_in_rfc_3394_section_4_1)
{
	const struct bytes key = hex("00112233445566778899aabbccddeeff");
	uint8_t wrapped[CRYPTO_WRAPPED_LENGTH], opened[CRYPTO_KEY_LENGTH];

	crypto_wrap(asked.otk.bytes, key.data, wrapped);
	assert_bytes(reader_of(wrapped, sizeof(wrapped)),
		     "1fa68b0a8112b447 aef34bd8fb5a7b82 9d3e862371d2cfe5");
	cr_assert(crypto_unwrap(asked.otk.bytes, wrapped, opened));
	cr_assert(memcmp(opened, key.data, key.length) == 0);
	wrapped[9] ^= 1;
	cr_assert(!crypto_unwrap(asked.otk.bytes, wrapped, opened));
}

Test(crypto, hkdf_as_in_rfc_5869_case_3)
{
	uint8_t material[22], derived[42];

	memset(material, 0x0b, sizeof(material));
	crypto_hkdf(DIGEST_SHA256, reader_of(material, sizeof(material)), (struct reader){},
		    derived, sizeof(derived));
	assert_bytes(
		reader_of(derived, sizeof(derived)),
		"8da4e775a563c18f715f802a063c5a31 b8a11f5c5ee1879ec3454e5f3c738d2d 9d201395faa4b61a96c8");
}

Test(crypto, hmacs_as_in_rfc_4868_and_rfc_2202)
{
	uint8_t key[32], mac[CRYPTO_MAC_MAX];

	memset(key, 0x0b, sizeof(key));
	crypto_hmac(DIGEST_SHA256, reader_of(key, 32), reader_of_text("Hi There"),
		    (struct mac_place){}, mac);
	assert_bytes(reader_of(mac, 16), "198a607eb44bfbc69903a0f1cf2bbdc5");
	crypto_hmac(DIGEST_SHA1, reader_of(key, 20), reader_of_text("Hi There"),
		    (struct mac_place){}, mac);
	assert_bytes(reader_of(mac, 12), "b617318655057264e28bc0b6");
}

Test(crypto, rsa_sha256_as_in_rfc_7515_appendix_a_2)
{
	const struct reader message = reader_of_text(
		"eyJhbGciOiJSUzI1NiJ9.eyJpc3MiOiJqb2UiLA0KICJleHAiOjEzMDA4MTkzODAsDQogImh0dHA6Ly9l"
		"eGFtcGxlLmNvbS9pc19yb290Ijp0cnVlfQ");
	const struct bytes der = hex(
		"30820122 300d06092a864886f70d0101010500 0382010f00 3082010a 0282010100"
		"a1f8160ae2e3c9b465ce8d2d656263362b927dbe29e1f02477fc1625cc90a136e38bd93497c5b6ea"
		"63dd7711e67c7429f956b0fb8a8f089adc4b69893cc1333f53edd019b87784252fec914fe4857769"
		"594bea4280d32c0f55bf62944f130396bc6e9bdf6ebdd2bda3678eeca0c668f701b38dbffb38c834"
		"2ce2fe6d27fade4a5a4874979dd4b9cf9adec4c75b05852c2c0f5ef8a5c1750392f944e8ed64c110"
		"c6b647609aa4783aeb9c6c9ad755313050638b83665c6f6f7a82a396702a1f641b82d3ebf2392219"
		"491fb686872c5716f50af8358d9a8b9d17c340728f7f87d89a18d8fcab67ad84590c2ecf75933936"
		"3c07034d6f606f9e21e05456cae5e9a1"
		"0203010001");
	struct bytes signature = hex(
		"702e218943e88fd11eb5d82dbf7845f34106ae1b81fff7731116add1717d83656d420afd3c96eedd"
		"73a2663e5166687b000b87226e0187ed1073f945e582adfcef16d85a798ee8c66ddb3db8975b17d0"
		"9402beedd5d9d97007108db28160d5f8040ca7445762b81fbe7ff9d92e0ae76f24f25b33bbe6f44a"
		"e61eb1040acb20044d3ef9128ed40130795bd4bd3b41eecad066ab651981fde48df77f372dc38b9f"
		"afdd3befb18b5da3cc3c2eb02f9e3a41d612caad15911273a05f23b9e838faaf849d698429ef5a1e"
		"88798236c3d40e604522a544c8f27a7a2db80663d16cf7caea56de405cb2215a45b2c25566b55ac1"
		"a748a070dfc8a32a469543d019eefb47");
	EVP_PKEY *key = rsa_open(reader_over(&der), false);

	cr_assert(key);
	cr_assert(rsa_verify(key, message, reader_over(&signature)));
	signature.data[100] ^= 1;
	cr_assert(!rsa_verify(key, message, reader_over(&signature)));
	rsa_release(key);
}

/*
 * These two are laid out by RFC 9303 §6.1 and §6.2.
 * Python's hmac and `openssl enc` gave the values.
 */
Test(crypto, a_one_time_key_is_wrapped_by_the_nonce_and_the_shared_key)
{
	struct bytes bytes;
	struct writer writer = writer_of(bytes.data, sizeof(bytes.data));

	sec_encode(&writer, &asked, NONCE, &(struct auth_key){ .id = 7, .secret = "sec" });
	assert_bytes(
		reader_of(bytes.data, writer.length),
		"01000002 001c 07 02 df20a5f2d37059c0622b97d847d745990d6db48e2e29de0c 0004 0002");
}

Test(crypto, a_reply_has_both_hmacs_and_any_changed_bit_spoils_it)
{
	static struct builder builder;
	static struct record record;
	const struct eid eid = entry_of("10.1.0.0/24", NULL);
	struct message message;
	struct reader reply;

	builder_start(&builder, &(struct message_head){ .type = MAP_REPLY, .nonce = NONCE });
	record_init(&record, &eid, 5);
	builder_add(&builder, &record);
	reply = sec_finish_as_proxy(&builder, &asked, false);
	assert_bytes(reply,
		     "22000001 0102030405060708 00000005 00 18 0000 0000 0001 0a010000 01000000"
		     "0020 0002 01 00 0002 00 18 0001 0a010000 d0bf817e21e1ab84107161755c3e0c67"
		     "0014 0002 2f133e1b3efe6ed94519e50d7b15e491");
	cr_assert(!message_decode(reply, &message));
	cr_assert(sec_check(&message, &asked) == SEC_AUTHENTIC);
	for (size_t bit = 0; bit < reply.left * 8; bit++) {
		builder.buffer[bit / 8] ^= (uint8_t)(1 << bit % 8);
		cr_assert(message_decode(reply, &message) || sec_check(&message, &asked), "bit %zu",
			  bit);
		builder.buffer[bit / 8] ^= (uint8_t)(1 << bit % 8);
	}
}

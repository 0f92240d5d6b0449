/* A signature costs a millisecond, so each record's signature is kept and used again. */
#include "federation/federation.h"

#define RECORDS_MAX 4096

/* These times are in seconds. VALID_BEFORE allows for clocks that differ. */
#define VALID_BEFORE 3600
#define VALID_AFTER (25 * 3600)
#define KEPT_FOR 3600

struct signed_record {
	UT_hash_handle hh;
	uint32_t signed_at;
	size_t plain_length, length;
	uint8_t bytes[]; /* the plain record, which is the key, followed by the signed record */
};

void signer_open(struct signer *signer, const struct ddt_settings *settings)
{
	signer->denial_rate = settings->denial_rate;
	FOR_EACH(file, &settings->private_keys)
		signer->key = rsa_open(reader_of(file->der, file->length), true);
}

void signer_close(struct signer *signer)
{
	TABLE_FREE(signer->delegations);
	TABLE_FREE(signer->denials);
	rsa_release(signer->key);
	signer->key = NULL;
}

static void discard(struct signed_record **table, struct signed_record *record)
{
	TABLE_REMOVE(*table, record);
	free(record);
}

bool signer_sign(struct signer *signer, struct writer *record, bool is_denial, uint32_t unix_time,
		 struct instant now)
{
	struct signed_record **table = is_denial ? &signer->denials : &signer->delegations;
	const size_t plain_length = record->length;
	struct signed_record *known;

	if (!signer->key)
		return true;
	HASH_FIND(hh, *table, record->start, (uint32_t)plain_length, known);
	if (known && unix_time - known->signed_at < KEPT_FOR) {
		record->length = 0;
		write_bytes(record, known->bytes + plain_length, known->length);
		return true;
	}
	if (is_denial && !known &&
	    !rate_allows(&signer->rate, SECOND / signer->denial_rate, signer->denial_rate, now))
		return false;
	if (known || HASH_COUNT(*table) >= RECORDS_MAX)
		discard(table, known ?: *table);
	known = allocate(1, sizeof(*known) + 2 * plain_length + 32 +
				    rsa_signature_length(signer->key));
	memcpy(known->bytes, record->start, plain_length);
	referral_sign(record, signer->key,
		      (struct validity){ .from = unix_time - MIN(unix_time, VALID_BEFORE),
					 .until = unix_time + VALID_AFTER });
	memcpy(known->bytes + plain_length, record->start, record->length);
	known->signed_at = unix_time;
	known->length = record->length;
	HASH_ADD_KEYPTR(hh, *table, known->bytes, (uint32_t)plain_length, known);
	return true;
}

#include "base/table.h"

static uint64_t hash_seed;

void hash_set_seed(uint64_t seed)
{
	hash_seed = seed;
}

static uint64_t mix(uint64_t state, uint64_t word)
{
	const __uint128_t product = (__uint128_t)(state ^ word) * (0x9e3779b97f4a7c15 ^ hash_seed);

	return (uint64_t)product ^ (uint64_t)(product >> 64);
}

uint32_t hash_bytes(const void *bytes, size_t length)
{
	const uint8_t *next = bytes;
	uint64_t state = hash_seed + length;
	uint64_t word;

	for (; length >= sizeof(word); length -= sizeof(word), next += sizeof(word)) {
		memcpy(&word, next, sizeof(word));
		state = mix(state, word);
	}
	word = 0;
	memcpy(&word, next, length);
	return (uint32_t)mix(mix(state, word), 1);
}

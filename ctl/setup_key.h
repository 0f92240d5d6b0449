/* The key that set-up writes: a random one, or the one on standard input. */
#pragma once

#include <stdbool.h>

/* The longest key that the daemon takes. */
#define SETUP_KEY_MAX 512

/* The text of a key file: the key and a newline. The owner wipes it after use. */
struct setup_key {
	char line[SETUP_KEY_MAX + 2];
};

/* Both return false with the cause on stderr, and the cause never holds the key. */
bool setup_key_generate(struct setup_key *key);
bool setup_key_read(struct setup_key *key);

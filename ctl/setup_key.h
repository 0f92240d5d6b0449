/* The key that set-up writes, which is either random or read from standard input. */
#pragma once

#include <stdbool.h>

/* This is the length of the longest key that the daemon takes. */
#define SETUP_KEY_MAX 512

/* This is the text of a key file: the key and a newline. The caller wipes it after use. */
struct setup_key {
	char line[SETUP_KEY_MAX + 2];
};

/* On failure, both functions put the cause on stderr. The cause never holds the key. */
bool setup_key_generate(struct setup_key *key);
bool setup_key_read(struct setup_key *key);

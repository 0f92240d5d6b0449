/* What parse.c has learned, for complete.c to judge. */
#pragma once

#include "config/schema.h"

#define SECTION_KEYS_MAX 48

/* These are the lines of a section's title and its keys. A key that was not written has line 0. */
struct occurrence {
	uint32_t line;
	uint32_t key_lines[SECTION_KEYS_MAX];
};

struct parser {
	struct config *config;
	struct config_error *error; /* its line is the current one */
	const char *path;
	char *rest;
	enum section_kind kind; /* SECTION_COUNT before the first title */
	ARRAY(struct occurrence) seen[SECTION_COUNT];
};

/* This checks what no single line can show, and fills in the defaults that depend on other keys. */
bool config_complete(struct parser *parser);
/* These parts of config_complete() have files of their own. */
bool complete_host(struct parser *parser);
bool complete_overlay_pim(struct parser *parser);
bool complete_federation(struct parser *parser);
bool complete_keys(struct parser *parser, enum section_kind kind, uint32_t index,
		   struct keyring *ring, enum dialect dialect);

bool read_key_file(const struct parser *parser, const struct key *key, char *base,
		   const char *name);

/* This points the error at the key's line, or at its section's line if the key was not written. */
struct config_error *error_at(struct parser *parser, enum section_kind kind, uint32_t index,
			      const char *name);
bool was_written(const struct parser *parser, enum section_kind kind, uint32_t index,
		 const char *name);

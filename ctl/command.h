/* The commands. One table drives parsing, help and layout. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "base/address.h"

#define EXIT_USAGE 2

enum style {
	STYLE_TEXT,
	STYLE_COUNT,
	STYLE_BYTES,
	STYLE_BIT_RATE,
	STYLE_SECONDS,
};

struct column {
	const char *field;
	const char *title;
	enum style style;
	bool optional; /* left out where every row has nothing, or zero */
};

enum layout {
	LAYOUT_SILENT,
	LAYOUT_RECORD,
	LAYOUT_TABLE,
	LAYOUT_CHAIN,
	LAYOUT_TREE,
	LAYOUT_EVENTS,
	LAYOUT_RESTART, /* silent, once the next run serves */
	LAYOUT_SETUP,	/* the command is not the daemon's, and prints as it goes */
};

struct command {
	const char *name;
	const char *arguments;
	const char *summary;
	uint32_t addresses_min;
	uint32_t addresses_max;
	bool takes_link;
	enum layout layout;
	const char *json_key;	      /* of a table's rows */
	const char *hidden_if_zero;   /* the text leaves out rows with 0 in this field; or NULL */
	const struct column *columns; /* ends with a NULL field */
};

/* The request for these words, or NULL with the mistake on stderr. */
json_t *command_parse(int count, char *const *words, const struct command **command);
void command_print_help(FILE *out);

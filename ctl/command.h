/*
 * lispcastctl, and in this file its commands. One table drives parsing, help and layout.
 *
 * A struct command gives a command's name, the arguments that it takes, and the layout of its
 * reply. For a table or a record it points to an array of struct column, each of which names a JSON
 * field of the reply's rows and says how to print it.
 *
 * main.c reads the options, and command.c turns the other words into a request
 * (control/protocol.h). client.c sends the request and collects the rows. render.c prints them as a
 * table, a record or JSON, and pictures.c as a tree, a chain of checks or events.
 *
 * The setup commands run here, not in the daemon. setup.c leads through their steps: finding the
 * server's address (setup_address.c), getting the key (setup_key.c), writing the files
 * (setup_files.c), starting the daemon (setup_service.c), and waiting for it (setup_wait.c).
 */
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
	LAYOUT_RESTART, /* nothing is printed, but we wait until the next run serves */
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
	const char *json_key;	      /* the key that holds the rows in the JSON output, or NULL */
	const char *hidden_if_zero;   /* the text leaves out rows with 0 in this field; or NULL */
	const struct column *columns; /* ends with a NULL field */
};

/* The result is the request for these words, or NULL with the mistake on stderr. */
json_t *command_parse(int count, char *const *words, const struct command **command);
void command_print_help(FILE *out);

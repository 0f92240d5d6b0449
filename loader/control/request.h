/* One line from the control socket. */
#pragma once

#include <jansson.h>

#include "base/address.h"

/* The addresses are told apart by their kind; one that was not given has no family. */
struct control_request {
	const char *command;
	const char *link; /* or NULL */
	struct address source;
	struct address group;
};

/* The request points into the result, which the caller drops. NULL says see `problem`. */
json_t *control_request_parse(const char *line, size_t length, struct control_request *request,
			      struct text *problem);

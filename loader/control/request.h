/* One line from the control socket. */
#pragma once

#include <jansson.h>

#include "base/address.h"

/* A multicast address is the group, and any other the source. An absent address has no family. */
struct control_request {
	const char *command;
	const char *link; /* NULL if no link was named */
	struct address source;
	struct address group;
};

/*
 * The request points into the result, which the caller releases with json_decref(). If the result
 * is NULL, `problem` says why.
 */
json_t *control_request_parse(const char *line, size_t length, struct control_request *request,
			      struct text *problem);

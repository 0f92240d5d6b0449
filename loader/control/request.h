/* One line from the control socket. */
#pragma once

#include "control/server.h"

/* The request points into the result, which the caller drops. NULL says see `problem`. */
json_t *control_request_parse(const char *line, size_t length, struct control_request *request,
			      struct text *problem);

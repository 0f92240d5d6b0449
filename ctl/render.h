/* The rows of a reply, printed as text for people or as JSON for scripts. */
#pragma once

#include "ctl/command.h"

void render_text(const struct command *command, const json_t *rows, FILE *out);
void render_json(const struct command *command, json_t *rows, FILE *out);

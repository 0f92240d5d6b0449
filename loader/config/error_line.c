/* The line to blame for a mistake that no single line shows. */
#include "config/parser.h"

static uint32_t line_of(const struct parser *parser, enum section_kind kind, uint32_t index,
			const char *name)
{
	const struct key *keys = sections[kind].keys;

	for (uint32_t i = 0; index < parser->seen[kind].count && name && keys[i].name; i++)
		if (strcmp(keys[i].name, name) == 0)
			return parser->seen[kind].items[index].key_lines[i];
	return 0;
}

struct config_error *error_at(struct parser *parser, enum section_kind kind, uint32_t index,
			      const char *name)
{
	parser->error->line = line_of(parser, kind, index, name)
				      ?: index < parser->seen[kind].count
					 ? parser->seen[kind].items[index].line
					 : 1;
	return parser->error;
}

bool was_written(const struct parser *parser, enum section_kind kind, uint32_t index,
		 const char *name)
{
	return line_of(parser, kind, index, name);
}

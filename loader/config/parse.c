/*
 * The parser of sections and keys. inih splits each line into a key and a value. We feed it the
 * lines and read the titles ourselves, since it cuts long titles and counts no lines.
 */
#include <errno.h>
#include <ini.h>
#include <strings.h>

#include "config/names.h"
#include "config/parser.h"
#include "config/text.h"

static void set_defaults(const struct section *section, char *base)
{
	struct config_error impossible;

	for (const struct key *key = section->keys; key->name; key++)
		if (key->fallback)
			value_parse(key, base, key->fallback, &impossible);
}

static bool find_section(const char *name, enum section_kind *kind, struct config_error *error)
{
	enum section_kind nearest = 0;

	for (*kind = 0; *kind < SECTION_COUNT; ++*kind) {
		if (strcasecmp(name, sections[*kind].name) == 0)
			return true;
		if (text_distance(name, sections[*kind].name) <
		    text_distance(name, sections[nearest].name))
			nearest = *kind;
	}
	return config_fail(error, "unknown section [%.60s]; did you mean [%s]?", name,
			   sections[nearest].name);
}

static bool open_instance(struct parser *parser, enum section_kind kind, const char *argument)
{
	const struct section *section = &sections[kind];
	const uint32_t index = parser->seen[kind].count;

	if (index == section->max_count)
		return config_fail(parser->error, "there can be at most %u [%s] sections", index,
				   section->name);
	if (!section_add(parser->config, kind, argument, parser->error))
		return false;
	set_defaults(section, section_base(parser->config, kind, index));
	return true;
}

static bool open_section(struct parser *parser, char *line)
{
	struct config_error *error = parser->error;
	const size_t length = strlen(line);
	enum section_kind kind;
	char *argument;
	const char *name;

	if (line[length - 1] != ']')
		return config_fail(error, "a section's title must end with ]");
	line[length - 1] = '\0';
	argument = text_trim(line + 1, " \t");
	name = strsep(&argument, " \t");
	if (!find_section(name, &kind, error))
		return false;
	argument = argument ? text_trim(argument, " \t\"'") : NULL;
	if ((argument && *argument) != (sections[kind].argument != NULL))
		return config_fail(error, "write this title as [%s%s%s]", sections[kind].name,
				   sections[kind].argument ? " " : "",
				   sections[kind].argument ?: "");
	if (sections[kind].argument && !open_instance(parser, kind, argument))
		return false;
	/* A section without a name may be reopened. */
	if (sections[kind].argument || !parser->seen[kind].count)
		ARRAY_APPEND(&parser->seen[kind], (struct occurrence){ .line = error->line });
	parser->kind = kind;
	return true;
}

/* The error quotes only the first word, since a line that lacks its '=' may go on with a secret. */
static bool refuse_key(const struct parser *parser, const char *name)
{
	const struct section *section = &sections[parser->kind];
	const struct key *nearest = section->keys;
	const struct text word = text_format("%.*s", (int)MIN(strcspn(name, " \t"), 60), name);

	if (section_key(parser->kind, word.text))
		return config_fail(parser->error, "expected '=' after %s", word.text);
	for (enum section_kind kind = 0; kind < SECTION_COUNT; kind++)
		if (section_key(kind, name))
			return config_fail(parser->error,
					   "unknown key '%s' in [%s]; it belongs in [%s]", name,
					   section->name, sections[kind].name);
	for (const struct key *key = section->keys; key->name; key++)
		if (text_distance(name, key->name) < text_distance(name, nearest->name))
			nearest = key;
	return config_fail(parser->error, "unknown key '%s' in [%s]; did you mean '%s'?", word.text,
			   section->name, nearest->name);
}

static bool store_value(struct parser *parser, const struct key *key, char *value)
{
	const uint32_t index = parser->seen[parser->kind].count - 1;
	struct occurrence *occurrence = &parser->seen[parser->kind].items[index];
	char *base = section_base(parser->config, parser->kind, index);
	uint32_t *line = &occurrence->key_lines[key - sections[parser->kind].keys];
	const bool is_secret = key->type >= VALUE_SECRET && key->type <= VALUE_PUBLIC_KEYS;

	if (*line && !value_is_list(key) && !is_secret)
		return config_fail(parser->error, "%s is already set on line %u", key->name, *line);
	if (!*line)
		value_clear(key, base);
	*line = parser->error->line;
	if (!value_is_list(key))
		value = text_unquote(value, parser->error);
	if (!value)
		return false;
	if (!*value)
		return config_fail(parser->error,
				   "%s has no value; one that starts with # or ; needs quotes",
				   key->name);
	if (is_secret && key->type != VALUE_SECRET)
		return read_key_file(parser, key, base, value);
	if (key->takes_names)
		return config_parse_peers(parser->config, parser->kind, index, key, value,
					  parser->error);
	return value_parse(key, base, value, parser->error);
}

static int on_key(void *user, UNUSED const char *section, const char *name, const char *value)
{
	struct parser *parser = user;
	const struct key *key;
	char *copy;
	bool ok;

	if (parser->kind == SECTION_COUNT)
		return config_fail(parser->error, "a key needs a section such as [node] above it");
	key = section_key(parser->kind, name);
	if (!key)
		return refuse_key(parser, name);
	copy = text_duplicate(value);
	ok = store_value(parser, key, copy);
	free(copy);
	return ok;
}

/* This gives inih the next line that is neither blank nor a title. */
static char *next_line(char *buffer, int size, void *user)
{
	struct parser *parser = user;
	char *line;

	while ((line = strsep(&parser->rest, "\n"))) {
		parser->error->line++;
		line = text_clean_line(line, parser->error);
		if (!line || (*line == '[' && !open_section(parser, line)))
			return NULL;
		if (*line && *line != '[') {
			strlcpy(buffer, line, (size_t)size);
			return buffer;
		}
	}
	return NULL;
}

static bool parse_lines(struct parser *parser)
{
	ini_allow_multiline = false;
	ini_allow_inline_comments = false;
	ini_stop_on_first_error = true;
	ini_use_stack = false;
	ini_max_line = ini_initial_alloc = (int)strlen(parser->rest) + 3;
	parser->error->line = 0;
	if (ini_parse_stream(next_line, parser, on_key, parser) && !*parser->error->cause)
		return config_fail(parser->error, "expected 'key = value' or a [section]");
	return !*parser->error->cause;
}

bool config_parse(const uint8_t *bytes, size_t length, const char *path, struct config *config,
		  struct config_error *error)
{
	struct parser parser = {
		.config = config, .error = error, .path = path, .kind = SECTION_COUNT
	};
	char *text;
	bool ok;

	*config = (struct config){};
	*error = (struct config_error){};
	for (enum section_kind kind = 0; kind < SECTION_COUNT; kind++)
		if (!sections[kind].argument)
			set_defaults(&sections[kind], section_base(config, kind, 0));
	text = parser.rest = text_decode(bytes, length, error);
	ok = text && parse_lines(&parser) && config_complete(&parser);
	for (enum section_kind kind = 0; kind < SECTION_COUNT; kind++)
		ARRAY_CLEAR(&parser.seen[kind]);
	free(text);
	return ok;
}

bool config_load(const char *path, struct config *config, struct config_error *error)
{
	size_t length;
	uint8_t *bytes = file_read(path, CONFIG_SIZE_MAX, &length);
	bool ok;

	if (!bytes) {
		*config = (struct config){};
		*error = (struct config_error){};
		if (errno == EFBIG)
			return config_fail(error, "the file is larger than %d MiB",
					   CONFIG_SIZE_MAX >> 20);
		return config_fail(error, "%s", strerror(errno));
	}
	ok = config_parse(bytes, length, path, config, error);
	explicit_bzero(bytes, length);
	free(bytes);
	return ok;
}

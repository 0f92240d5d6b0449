/*
 * The secret and RSA keys of a section. A key may be in a file of its own, whose path is relative
 * to the configuration's folder.
 */
#include "config/parser.h"

#include "base/log.h"
#include "config/text.h"

#include <bsd/string.h>
#include <errno.h>
#include <sys/stat.h>

#define KEY_FILE_SIZE_MAX 8192

static bool take_secret(const struct parser *parser, const struct key *key, char *base,
			const char *path, struct reader bytes)
{
	char *text = text_decode(bytes.next, bytes.left, &(struct config_error){});
	const char *secret = text ? text_trim(text, " \t\n") : NULL;
	const bool ok = secret && *secret && !strchr(secret, '\n')
				? value_parse(key, base, secret, parser->error)
				: config_fail(parser->error,
					      "the key-file %s must hold one line of text", path);

	free(text);
	return ok;
}

static bool take_rsa_key(const struct parser *parser, const struct key *key, char *base,
			 const char *name, struct reader bytes)
{
	key_file_list_t *files = (key_file_list_t *)(void *)(base + key->offset);
	const bool is_private = key->type == VALUE_PRIVATE_KEY;
	struct key_file file = {};

	if (files->count == key->max)
		return config_fail(parser->error, "%s takes at most %u files", key->name,
				   files->count);
	if (strlcpy(file.name, name, sizeof(file.name)) >= sizeof(file.name))
		return config_fail(parser->error, "%s is longer than %zu bytes", key->name,
				   sizeof(file.name) - 1);
	if (!rsa_read_pem(bytes, is_private, &file))
		return config_fail(
			parser->error,
			"%s must hold a %s RSA key of %d to %d bits, in PEM and with no password",
			name, is_private ? "private" : "public", RSA_BITS_MIN, RSA_BITS_MAX);
	ARRAY_APPEND(files, file);
	return true;
}

bool read_key_file(const struct parser *parser, const struct key *key, char *base, const char *name)
{
	const char *slash = strrchr(parser->path, '/');
	const int folder_length = *name == '/' || !slash ? 0 : (int)(slash + 1 - parser->path);
	char path[2 * CONFIG_PATH_MAX];
	struct stat status;
	uint8_t *bytes;
	size_t length;
	bool ok;

	snprintf(path, sizeof(path), "%.*s%s", folder_length, parser->path, name);
	bytes = file_read(path, KEY_FILE_SIZE_MAX, &length);
	if (!bytes)
		return config_fail(parser->error, "cannot read the %s %s: %s", key->name, path,
				   strerror(errno));
	if (key->type != VALUE_PUBLIC_KEYS && !stat(path, &status) && status.st_mode & S_IROTH)
		log_warning("others can read the %s %s: chmod o-r it", key->name, path);
	ok = key->type == VALUE_KEY_FILE
		     ? take_secret(parser, key, base, path, reader_of(bytes, length))
		     : take_rsa_key(parser, key, base, name, reader_of(bytes, length));
	explicit_bzero(bytes, length);
	free(bytes);
	return ok;
}

bool complete_keys(struct parser *parser, enum section_kind kind, uint32_t index,
		   struct keyring *ring, enum dialect dialect)
{
	const struct text title = section_title(parser->config, kind, index);

	if (!ring->count)
		return config_fail(error_at(parser, kind, index, NULL),
				   "%s needs a key or a key-file", title.text);
	if (ring->count != ring->id_count)
		return config_fail(error_at(parser, kind, index, "key-id"),
				   "%s has %u of key and key-file, and needs a key-id for each",
				   title.text, ring->count);
	if (dialect == DIALECT_LISPERS && ring->algorithm == AUTH_HMAC_SHA256_HKDF)
		return config_fail(error_at(parser, kind, index, "auth"),
				   "lispers.net has no HKDF; use hmac-sha256");
	for (uint32_t i = 0; i < ring->count; i++)
		ring->keys[i].algorithm = ring->algorithm;
	return true;
}

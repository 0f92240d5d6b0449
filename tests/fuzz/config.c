/* The configuration parser. Whatever parses must print as a text that parses too. */
#include <ctype.h>

#include "config/config.h"
#include "tests/fuzz/fuzz.h"

/* key-file would open whatever path the fuzzer made up. UTF-16 and UTF-32 add NULs. */
static bool may_name_a_file(const uint8_t *data, size_t size)
{
	uint8_t last = 0;

	for (size_t i = 0; i < size; i++) {
		if (last == '-' && tolower(data[i]) == 'f')
			return true;
		last = data[i] ?: last;
	}
	return false;
}

/* All keys print alike, but some must differ. */
static void number_the_keys(char *text)
{
	static const char hidden[] = "= (hidden)";
	uint32_t number = 0;

	while ((text = strstr(text, hidden)))
		memcpy(text, text_format("= %08x", number++).text, strlen(hidden));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct config_error error;
	struct config config;
	char *text = NULL;
	size_t length;

	if (may_name_a_file(data, size))
		return 0;
	if (config_parse(data, size, "", &config, &error)) {
		FILE *out = open_memstream(&text, &length);

		config_print(&config, out);
		fclose(out);
		config_clear(&config);
		number_the_keys(text);
		REQUIRE(config_parse((const uint8_t *)text, length, "", &config, &error));
	} else {
		REQUIRE(error.line);
		REQUIRE(*error.cause);
		REQUIRE(!strchr(error.cause, '\n'));
	}
	config_clear(&config);
	free(text);
	return 0;
}

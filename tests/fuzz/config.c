/* The configuration. What parses prints a text that parses too. */
#include "config/config.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct config_error error;
	struct config config;
	char *text = NULL;
	size_t length;

	/* It would open whatever path the fuzzer made up. The dash is there in every encoding. */
	for (size_t i = 0; i < size; i++)
		if (data[i] == '-' && (memchr(data + i, 'f', MIN(size - i, 5)) ||
				       memchr(data + i, 'F', MIN(size - i, 5))))
			return 0;
	if (config_parse(data, size, "", &config, &error)) {
		FILE *out = open_memstream(&text, &length);

		config_print(&config, out);
		fclose(out);
		config_clear(&config);
		REQUIRE(config_parse((const uint8_t *)text, length, "", &config, &error));
	} else {
		REQUIRE(error.line && *error.cause && !strchr(error.cause, '\n'));
	}
	config_clear(&config);
	free(text);
	return 0;
}

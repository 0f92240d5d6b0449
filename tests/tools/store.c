/* Puts a number of eight bytes into a state file that no daemon has open:  file= key= number= */
#include "os/store.h"
#include "tool.h"

int main(UNUSED int argc, char **argv)
{
	uint8_t bytes[sizeof(uint64_t)];
	struct writer value = writer_of(bytes, sizeof(bytes));
	struct store store = {};

	tool_start(argv);
	const char *key = text_option("key", "");
	int result = store_open(&store, text_option("file", ""));

	if (!result) {
		write_u64(&value, strtoull(text_option("number", "0"), NULL, 10));
		store_put(&store, reader_of((const uint8_t *)key, strlen(key)),
			  reader_of(bytes, sizeof(bytes)));
		result = store_commit(&store);
	}
	store_close(&store);
	if (result)
		errx(1, "%s", store_error_text(result));
	return 0;
}

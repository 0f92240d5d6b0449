#include "base/host_name.h"

#include <ctype.h>

#define LABEL_LENGTH_MAX 63
#define DIGITS "0123456789"
/* RFC 1123 has no underscore, but containers' names often do. */
#define LABEL_CHARACTERS "abcdefghijklmnopqrstuvwxyz-_" DIGITS

/* The C library would read hexadecimal as a part of an address too. */
static bool is_number(const char *label, size_t length)
{
	return strspn(label, DIGITS) == length ||
	       (strncmp(label, "0x", 2) == 0 && 2 + strspn(label + 2, DIGITS "abcdef") == length);
}

bool host_name_parse(const char *text, struct host_name *name)
{
	uint32_t labels = 0, numbers = 0;
	bool ends_in_number = false;

	*name = (struct host_name){};
	if (strlcpy(name->text, text, sizeof(name->text)) >= sizeof(name->text))
		return false;
	for (char *letter = name->text; *letter; letter++)
		*letter = (char)tolower((unsigned char)*letter);
	for (const char *label = name->text; *label; labels++) {
		const size_t length = strspn(label, LABEL_CHARACTERS);

		if (!length || length > LABEL_LENGTH_MAX || *label == '-' ||
		    label[length - 1] == '-' || (label[length] && label[length] != '.'))
			return false;
		ends_in_number = is_number(label, length);
		numbers += ends_in_number;
		label += length + (label[length] == '.');
	}
	/* No top-level domain is a number (RFC 1123 §2.1), and 192.0.2.1o0 is a typo. */
	return labels && !ends_in_number && !(labels == 4 && numbers == 3);
}

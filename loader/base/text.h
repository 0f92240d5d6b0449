/* Short text that is passed by value, so that `address_text(a).text` can be an argument. */
#pragma once

#include "base/util.h"

struct text {
	char text[144];
};

/* The result is cut short if it is too long. */
PRINTF_LIKE(1) struct text text_format(const char *format, ...);

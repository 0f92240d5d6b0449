/* Numbers and spans of time, as people write and read them. */
#pragma once

#include "base/instant.h"
#include "base/text.h"

/* Decimal digits and nothing else, up to `max`. */
bool number_parse(const char *text, uint32_t max, uint32_t *number);

/* "1.5s", "250 ms", "3min", "1h". A bare number is in seconds. */
bool duration_parse(const char *text, duration_t *duration);

/* Exact, in the largest unit that divides it. */
struct text duration_text(duration_t duration);

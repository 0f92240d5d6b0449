/* Numbers and spans of time, as people write and read them. */
#pragma once

#include "base/instant.h"
#include "base/text.h"

/* This accepts only decimal digits, and only a value up to `max`. */
bool number_parse(const char *text, uint32_t max, uint32_t *number);

/* This accepts "1.5s", "250 ms", "3min" or "1h", for example. A bare number is in seconds. */
bool duration_parse(const char *text, duration_t *duration);

/* The text is exact, and in the largest unit that divides the duration. */
struct text duration_text(duration_t duration);

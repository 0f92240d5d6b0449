#include "base/number.h"

#include <ctype.h>
#include <inttypes.h>
#include <strings.h>

static const struct {
	const char *name;
	duration_t length;
} units[] = {
	{ "h", HOUR }, { "min", MINUTE }, { "s", SECOND }, { "ms", MILLISECOND },
	{ "us", 1 },   { "m", MINUTE },	  { "", SECOND },
};

/* This moves *text past at most nine digits, and sets *scale to ten to the power of their count. */
static int64_t take_digits(const char **text, int64_t *scale)
{
	int64_t value = 0;

	for (*scale = 1; isdigit((unsigned char)**text) && *scale < 1000000000; (*text)++) {
		value = value * 10 + (**text - '0');
		*scale *= 10;
	}
	return value;
}

bool number_parse(const char *text, uint32_t max, uint32_t *number)
{
	uint64_t value = 0;

	if (!*text)
		return false;
	for (; *text; text++) {
		value = value * 10 + (uint64_t)(*text - '0');
		if (!isdigit((unsigned char)*text) || value > max)
			return false;
	}
	*number = (uint32_t)value;
	return true;
}

bool duration_parse(const char *text, duration_t *duration)
{
	int64_t scale, fraction = 0;
	const int64_t whole = take_digits(&text, &scale);

	if (scale == 1)
		return false;
	if (*text == '.') {
		text++;
		fraction = take_digits(&text, &scale);
	}
	text += strspn(text, " \t");
	for (size_t i = 0; i < LENGTH_OF(units); i++) {
		if (strcasecmp(text, units[i].name) == 0) {
			*duration = whole * units[i].length + fraction * units[i].length / scale;
			return true;
		}
	}
	return false;
}

struct text duration_text(duration_t duration)
{
	size_t unit = 0;

	if (!duration)
		return text_format("0s");
	while (duration % units[unit].length)
		unit++;
	return text_format("%" PRId64 "%s", duration / units[unit].length, units[unit].name);
}

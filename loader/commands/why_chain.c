#include "commands/why_chain.h"

#include <stdarg.h>

void chain_report(struct chain *chain, const char *cure, const char *format, ...)
{
	va_list arguments;

	if (chain->cure)
		return;
	va_start(arguments, format);
	vsnprintf(chain->detail, sizeof(chain->detail), format, arguments);
	va_end(arguments);
	text_make_printable(chain->detail);
	chain->cure = cure;
}

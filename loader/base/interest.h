#pragma once

/* What the receivers on one link think of a source, or of any source. */
enum interest {
	INTEREST_NONE,
	INTEREST_WANTED,
	INTEREST_BLOCKED, /* an exception to wanting any source */
};

#pragma once

/* This is what the receivers on one link want of one source, or of any source. */
enum interest {
	INTEREST_NONE,
	INTEREST_WANTED,
	INTEREST_BLOCKED, /* an exception to wanting any source */
};

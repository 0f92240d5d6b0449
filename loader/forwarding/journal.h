/* The FIB checkpoint learns through this interface, at once, of all that the next daemon needs. */
#pragma once

#include "wire/eid.h"

struct permit_key;

struct xtr_journal {
	void (*stream_changed)(struct xtr_journal *journal, const struct sg *sg);
	void (*eid_changed)(struct xtr_journal *journal, const struct eid *prefix);
	void (*permit_changed)(struct xtr_journal *journal, const struct permit_key *key);
	void (*links_changed)(struct xtr_journal *journal);
	void (*joins_changed)(struct xtr_journal *journal, const struct sg *sg);
};

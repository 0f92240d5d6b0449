/* The record that a Map-Server gives for an EID, in a Map-Reply or a Map-Notify. */
#pragma once

#include "mapping/registry.h"

/* This composes the record with no regard to RTRs. */
void answer_compose(const struct registry *registry, const struct eid *eid, struct record *record,
		    struct instant now);

/* These are the steps of answer_compose(), for the formats that have RTRs. */
void answer_begin(const struct registry *registry, const struct eid *eid, struct record *record);
void answer_add_etr(struct record *record, const struct address *rloc, const struct rloc_set *path);
void answer_end(const struct registry *registry, struct record *record);

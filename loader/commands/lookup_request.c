#include "commands/lookup_request.h"

#include "mapping/answer.h"

static void note_answer(struct question *question, const struct record *answer)
{
	question->answered = true;
	question->about = answer->eid;
	question->ttl_minutes = answer->ttl_minutes;
	question->tree_version = record_tree_version(answer);
	for (uint32_t i = 0; i < answer->rloc_count; i++)
		ARRAY_APPEND(&question->rlocs, answer->rlocs[i]);
}

static void on_answer(struct lookup *lookup, const struct record *answer, struct instant now)
{
	struct question *question = OWNER_OF(lookup, struct question, lookup);

	note_answer(question, answer);
	if (question->heard)
		question->heard(question, now);
}

void question_ask(struct question *question, const struct daemon *daemon, const struct eid *eid,
		  question_fn *heard, struct instant now)
{
	struct record answer;

	question->heard = heard;
	if (daemon->federation && (!daemon->gateway || daemon->config->ddt.roots.count) &&
	    federation_passes_on(daemon->federation, eid)) {
		federation_look_up(daemon->federation, &question->lookup, eid, on_answer,
				   &question->trace, now);
	} else if (daemon->gateway) {
		lookup_start(&daemon->gateway->xtr.resolver, &question->lookup, eid, NULL,
			     on_answer, now);
	} else {
		server_answer(daemon->server, eid, &(address_list_t){}, &answer, now);
		note_answer(question, &answer);
	}
}

void question_probe(struct question *question, const struct daemon *daemon, const struct eid *eid,
		    const struct address *rloc, enum lookup_kind kind, struct instant now)
{
	lookup_probe(&daemon->gateway->xtr.resolver, &question->lookup, eid, rloc, kind, on_answer,
		     now);
}

void question_clear(struct question *question)
{
	lookup_cancel(&question->lookup);
	trace_clear(&question->trace);
	ARRAY_CLEAR(&question->rlocs);
}

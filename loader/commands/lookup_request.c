#include "commands/lookup_request.h"

#include "mapping/answer.h"
#include "wire/extensions.h"

static void note_answer(struct lookup_request *request, const struct record *answer)
{
	request->answered = true;
	request->about = answer->eid;
	request->ttl_minutes = answer->ttl_minutes;
	request->tree_version = record_tree_version(answer);
	for (uint32_t i = 0; i < answer->rloc_count; i++)
		ARRAY_APPEND(&request->rlocs, answer->rlocs[i]);
}

static void on_answer(struct lookup *lookup, const struct record *answer, struct instant now)
{
	struct lookup_request *request = container_of(lookup, struct lookup_request, lookup);

	note_answer(request, answer);
	if (request->heard)
		request->heard(request, now);
}

void lookup_request_send(struct lookup_request *request, const struct command_context *context,
			 const struct eid *eid, lookup_request_fn *heard, struct instant now)
{
	struct record answer;

	request->heard = heard;
	if (context->federation && (!context->xtr || context->config->ddt.roots.count) &&
	    federation_passes_on(context->federation, eid)) {
		federation_look_up(context->federation, &request->lookup, eid, on_answer,
				   &request->trace, now);
	} else if (context->xtr) {
		lookup_start(&context->xtr->resolver, &request->lookup, eid, NULL, on_answer, now);
	} else {
		server_answer(context->server, eid, &(address_list_t){}, &answer, now);
		note_answer(request, &answer);
	}
}

void lookup_request_probe(struct lookup_request *request, const struct command_context *context,
			  const struct eid *eid, const struct address *rloc, enum lookup_kind kind,
			  struct instant now)
{
	lookup_send(&context->xtr->resolver, &request->lookup,
		    &(struct lookup){
			    .eid = *eid, .server = *rloc, .kind = kind, .answered = on_answer },
		    now);
}

void lookup_request_clear(struct lookup_request *request)
{
	lookup_cancel(&request->lookup);
	trace_clear(&request->trace);
	ARRAY_CLEAR(&request->rlocs);
}

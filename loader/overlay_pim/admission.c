/*
 * A join counts only if both its ETR and the node that sent it may join in its instance. Requests
 * wait here, in each sender's order, while the Map-Servers are asked.
 */
#include "overlay_pim/overlay_pim.h"

#define WAITING_MAX 65536
#define WAITING_PER_SENDER_MAX 4096

struct waiting_request {
	STAILQ_ENTRY(waiting_request) link;
	struct etr_request request;
};

struct request_queue {
	struct address key; /* the sender */
	UT_hash_handle hh;
	STAILQ_HEAD(, waiting_request) requests;
	uint32_t count;
};

static void refuse(const struct overlay_pim *overlay_pim, const struct etr_request *request,
		   const struct address *node, struct instant now)
{
	static const char *const causes[] = {
		[CLEARANCE_UNANSWERED] = "no Map-Server answers for it",
		[CLEARANCE_UNKNOWN_NODE] = "the Map-Server does not know it in that instance",
		[CLEARANCE_FORBIDDEN] = "its [site] has another instance, or lacks the group",
	};

	world_complain(
		overlay_pim_world(overlay_pim), COUNTER_JOIN_WRONG_TENANT, now,
		"%s may not join %s, as %s: to serve it anyway, add it to accept-joins-from in [instance %u]",
		address_text(node).text, sg_text(&request->sg).text,
		causes[overlay_pim_verdict(overlay_pim, node, &request->sg)], request->sg.instance);
}

/* While no server answers, a join that we have admitted before, as in an earlier run, stays. */
static bool may_join(const struct overlay_pim *overlay_pim, const struct etr_request *request)
{
	const enum clearance_verdict verdict =
		overlay_pim_verdict(overlay_pim, &request->etr, &request->sg);
	const struct sg group = sg_any_source(&request->sg);
	const struct oif *oif = oifs_find(
		overlay_pim, request->kind == REQUEST_JOIN ? &request->sg : &group, &request->etr);

	return verdict_admits(verdict, request->sg.instance) ||
	       (verdict == CLEARANCE_UNANSWERED && oif &&
		(request->kind != REQUEST_JOIN || address_equal(&oif->target, &request->target)));
}

static bool was_sent_by(const struct oif *oif, const struct address *sender)
{
	return oif && address_equal(&oif->sender, sender);
}

enum authority {
	AUTHORITY_NONE,
	AUTHORITY_TO_PROLONG,	/* The sender may only keep a restored join alive. */
	AUTHORITY_OVER_ITS_OWN, /* The sender is unknown, and changes only what it has asked for. */
	AUTHORITY_FULL,
};

/*
 * An ETR whose RLOC is on a loopback link may send from an address that no server knows. Such an
 * address can ask for copies to the ETR itself, and can change only what it has asked for. A join
 * of one source outranks the ETR's (*,G), so that must have come from the same address too.
 */
static enum authority authority_of_sender(const struct overlay_pim *overlay_pim,
					  const struct etr_request *request)
{
	const enum clearance_verdict verdict =
		overlay_pim_verdict(overlay_pim, &request->sender, &request->sg);
	const struct sg group = sg_any_source(&request->sg);
	const struct oif *oif = oifs_find(overlay_pim, &request->sg, &request->etr),
			 *shared = oifs_find(overlay_pim, &group, &request->etr);
	const bool is_join = request->kind == REQUEST_JOIN;

	if (address_equal(&request->sender, &request->etr) ||
	    verdict_admits(verdict, request->sg.instance))
		return AUTHORITY_FULL;
	if (verdict == CLEARANCE_FORBIDDEN)
		return AUTHORITY_NONE;
	if (is_join && oif && !oif->sender.family && address_equal(&oif->target, &request->target))
		return AUTHORITY_TO_PROLONG;
	if ((oif && !was_sent_by(oif, &request->sender)) ||
	    (shared && !was_sent_by(shared, &request->sender)))
		return AUTHORITY_NONE;
	if (!is_join)
		return oif || shared ? AUTHORITY_OVER_ITS_OWN : AUTHORITY_NONE;
	return address_equal(&request->target, &request->etr) ||
			       (oif && address_equal(&request->target, &oif->target))
		       ? AUTHORITY_OVER_ITS_OWN
		       : AUTHORITY_NONE;
}

static void apply_join(struct overlay_pim *overlay_pim, const struct etr_request *request,
		       struct instant now)
{
	if (!overlay_pim_serves(overlay_pim, &request->sg, &request->root)) {
		world_complain(overlay_pim_world(overlay_pim), COUNTER_JOIN_FOREIGN, now,
			       "ETR %s takes us for the root of %s",
			       address_text(&request->etr).text, address_text(&request->root).text);
		smrs_send(overlay_pim, &request->etr,
			  &(struct eid){ .instance = request->sg.instance,
					 .prefix = prefix_of_host(&request->root) },
			  false, now);
	} else if (overlay_pim_allows(overlay_pim, request->sg.instance, &request->etr,
				      &request->target)) {
		oifs_join(overlay_pim, request, now);
		return;
	} else {
		world_complain(
			overlay_pim_world(overlay_pim), COUNTER_JOIN_RLOC_REFUSED, now,
			"ETR %s may not have %s sent to %s: check receiver-rlocs and underlay-groups in [overlay-pim]",
			address_text(&request->etr).text, sg_text(&request->sg).text,
			request->target.family ? address_text(&request->target).text
					       : "a group by unicast");
	}
	/* The refused join still replaces what the ETR had asked for before (RFC 5384 §3.3.4). */
	oifs_prune(overlay_pim, request, now);
}

static void apply(struct overlay_pim *overlay_pim, const struct etr_request *request,
		  struct instant now)
{
	if (request->kind == REQUEST_JOIN)
		apply_join(overlay_pim, request, now);
	else if (request->kind == REQUEST_PRUNE)
		oifs_prune(overlay_pim, request, now);
	else if (overlay_pim_serves(overlay_pim, &request->sg, &request->root))
		oifs_set_rpt_prune(overlay_pim, request, request->kind == REQUEST_RPT_PRUNE, now);
}

static bool makes_state(const struct etr_request *request)
{
	return request->kind == REQUEST_JOIN || request->kind == REQUEST_RPT_PRUNE;
}

static void decide(struct overlay_pim *overlay_pim, struct etr_request request,
		   enum authority authority, struct instant now)
{
	request.is_vouched = authority == AUTHORITY_FULL;
	if (makes_state(&request) && !may_join(overlay_pim, &request)) {
		refuse(overlay_pim, &request, &request.etr, now);
		if (authority != AUTHORITY_TO_PROLONG)
			oifs_prune(overlay_pim, &request, now);
	} else if (authority == AUTHORITY_TO_PROLONG) {
		oifs_prolong(overlay_pim, &request, now);
	} else {
		apply(overlay_pim, &request, now);
	}
}

enum readiness {
	READY,
	MUST_WAIT,
	NO_ROOM,
};

static enum readiness ask_about(struct overlay_pim *overlay_pim, const struct address *node,
				const struct etr_request *request, struct instant now)
{
	if (overlay_pim_verdict(overlay_pim, node, &request->sg))
		return READY;
	if (clearances_ask(&overlay_pim->clearances, node, &request->sg, &request->sender, now))
		return overlay_pim_verdict(overlay_pim, node, &request->sg) ? READY : MUST_WAIT;
	world_complain(overlay_pim_world(overlay_pim), COUNTER_JOIN_LIMIT, now,
		       "%s sends more joins than we may ask the Map-Server about",
		       address_text(&request->sender).text);
	return NO_ROOM;
}

/* It returns false if the request must wait. An ETR needs no clearance to prune for itself. */
static bool try_request(struct overlay_pim *overlay_pim, const struct etr_request *request,
			struct instant now)
{
	enum readiness readiness = address_equal(&request->sender, &request->etr)
					   ? READY
					   : ask_about(overlay_pim, &request->sender, request, now);
	enum authority authority;

	if (readiness != READY)
		return readiness == NO_ROOM;
	authority = authority_of_sender(overlay_pim, request);
	if (authority == AUTHORITY_NONE) {
		refuse(overlay_pim, request, &request->sender, now);
		return true;
	}
	if (makes_state(request))
		readiness = ask_about(overlay_pim, &request->etr, request, now);
	if (readiness == READY)
		decide(overlay_pim, *request, authority, now);
	return readiness != MUST_WAIT;
}

static void pop(struct overlay_pim *overlay_pim, struct request_queue *queue)
{
	struct waiting_request *first = STAILQ_FIRST(&queue->requests);

	STAILQ_REMOVE_HEAD(&queue->requests, link);
	free(first);
	queue->count--;
	overlay_pim->waiting_requests--;
}

void admission_submit(struct overlay_pim *overlay_pim, const struct etr_request *request,
		      struct instant now)
{
	struct request_queue *queue = TABLE_FIND(overlay_pim->request_queues, &request->sender);
	struct waiting_request *waiting;

	if (!queue && try_request(overlay_pim, request, now))
		return;
	if (overlay_pim->waiting_requests >= WAITING_MAX ||
	    (queue && queue->count >= WAITING_PER_SENDER_MAX)) {
		world_complain(overlay_pim_world(overlay_pim), COUNTER_JOIN_LIMIT, now,
			       "too many joins from %s wait for the Map-Server",
			       address_text(&request->sender).text);
		return;
	}
	if (!queue) {
		queue = NEW(struct request_queue);
		queue->key = request->sender;
		STAILQ_INIT(&queue->requests);
		TABLE_ADD(overlay_pim->request_queues, queue);
	}
	waiting = NEW(struct waiting_request);
	waiting->request = *request;
	STAILQ_INSERT_TAIL(&queue->requests, waiting, link);
	queue->count++;
	overlay_pim->waiting_requests++;
}

void admission_resume(struct clearances *clearances, bool is_revoked, struct instant now)
{
	struct overlay_pim *overlay_pim = container_of(clearances, struct overlay_pim, clearances);

	TABLE_FOR_EACH(queue, overlay_pim->request_queues) {
		while (queue->count &&
		       try_request(overlay_pim, &STAILQ_FIRST(&queue->requests)->request, now))
			pop(overlay_pim, queue);
		if (queue->count)
			continue;
		TABLE_REMOVE(overlay_pim->request_queues, queue);
		free(queue);
	}
	if (is_revoked)
		oifs_review(overlay_pim, now);
}

void admission_clear(struct overlay_pim *overlay_pim)
{
	TABLE_FOR_EACH(queue, overlay_pim->request_queues)
		while (queue->count)
			pop(overlay_pim, queue);
	TABLE_FREE(overlay_pim->request_queues);
	clearances_clear(&overlay_pim->clearances);
}

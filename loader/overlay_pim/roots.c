/* We find the root ITR of a source or an RP by its unicast EID, and follow it (8059bis §4.1). */
#include "overlay_pim/overlay_pim.h"

/* An SMR that comes before the new root's registration then costs half a second at most. */
#define INTERVAL_IF_UNREGISTERED (500 * MILLISECOND)
#define DENIAL_TIME (10 * SECOND)
#define SMR_BURST 4

static struct xtr *xtr_of(const struct root *root)
{
	return root->overlay_pim->xtr;
}

static bool is_better(const struct prober *prober, const struct rloc *rloc, const struct rloc *best)
{
	const bool down = prober_is_down(prober, &rloc->address);

	if (down != prober_is_down(prober, &best->address))
		return !down;
	return rloc->multicast_priority < best->multicast_priority;
}

static uint32_t weight_of(const struct root *root, const struct rloc *rloc, const struct rloc *best)
{
	const struct prober *prober = &xtr_of(root)->prober;

	if (is_better(prober, best, rloc))
		return 0;
	/* If all weights are 0, the RLOCs share equally (RFC 9301 §5.4). */
	return rloc->multicast_weight * 256U + 1;
}

/*
 * The choice depends on the source alone, so that all ETRs choose the same ITR, and no underlay
 * group has two senders.
 */
static struct address choose(const struct root *root)
{
	const struct rloc *best = root->rlocs.items;
	uint32_t total = 0, ticket;

	FOR_EACH(rloc, &root->rlocs)
		best = is_better(&xtr_of(root)->prober, rloc, best) ? rloc : best;
	FOR_EACH(rloc, &root->rlocs)
		total += weight_of(root, rloc, best);
	ticket = sg_stable_hash(&(struct sg){ .source = root->key.prefix.address }) % (total ?: 1);
	FOR_EACH(rloc, &root->rlocs) {
		if (ticket < weight_of(root, rloc, best))
			return rloc->address;
		ticket -= weight_of(root, rloc, best);
	}
	return (struct address){};
}

static void settle(struct root *root, bool again, struct instant now)
{
	struct join *join;

	root->chosen = root->is_ours ? (struct address){} : choose(root);
	LIST_FOREACH(join, &root->joins, siblings)
		joiner_follow(join, again, now);
}

static bool may_join(const struct root *root, const struct rloc *rloc, enum dialect dialect)
{
	const struct identity *identity = &xtr_of(root)->identity;

	/* lispers.net gives every locator the multicast priority that means "never". */
	return rloc->reachable &&
	       (rloc->multicast_priority != PRIORITY_NEVER || dialect == DIALECT_LISPERS) &&
	       address_is_unicast(&rloc->address) &&
	       !address_list_has(&identity->rlocs, &rloc->address) &&
	       identity_path(identity, &rloc->address, 0).local.family;
}

/* The new RLOCs are held first, so that the probes of the RLOCs that stay go on. */
static void set_rlocs(struct root *root, const struct rloc *rlocs, uint32_t count,
		      struct instant now)
{
	struct prober *prober = &xtr_of(root)->prober;
	__typeof__(root->rlocs) before = root->rlocs;

	memset(&root->rlocs, 0, sizeof(root->rlocs));
	for (uint32_t i = 0; i < count && root->rlocs.count < ROOT_RLOCS_MAX; i++)
		if (may_join(root, &rlocs[i], root->lookup.dialect))
			ARRAY_APPEND(&root->rlocs, rlocs[i]);
	FOR_EACH(rloc, &root->rlocs)
		prober_hold(prober, &rloc->address,
			    root->rlocs.count > 1 ? PROBE_URGENT : PROBE_IDLE, now);
	FOR_EACH(rloc, &before)
		prober_release(prober, &rloc->address,
			       before.count > 1 ? PROBE_URGENT : PROBE_IDLE);
	ARRAY_CLEAR(&before);
}

static void use_borders(struct root *root, struct instant now)
{
	const address_list_t *borders = &root->overlay_pim->settings->borders;
	struct rloc rlocs[ROOT_RLOCS_MAX];

	for (uint32_t i = 0; i < borders->count; i++) {
		rlocs[i] = rloc_of(&borders->items[i]);
		rlocs[i].multicast_priority = (uint8_t)i;
	}
	set_rlocs(root, rlocs, borders->count, now);
}

/* A server that has lost its state must not end a stream, so a denial counts only if it lasts. */
static void on_answer(struct lookup *lookup, const struct record *answer, struct instant now)
{
	struct root *root = container_of(lookup, struct root, lookup);
	const struct xtr_settings *settings = xtr_of(root)->identity.settings;
	const bool is_foreign = !answer->rloc_count && answer->ttl_minutes > 1;
	const bool again = root->may_have_forgotten && (answer->rloc_count || root->is_border);

	root->has_answer = true;
	if (answer->rloc_count) {
		set_rlocs(root, answer->rlocs, answer->rloc_count, now);
		root->denied_since = NEVER;
		root->is_border = false;
	} else if (root->is_border || !root->rlocs.count ||
		   instant_between(root->denied_since, now) >= DENIAL_TIME) {
		use_borders(root, now);
		root->is_border = root->rlocs.count;
	} else {
		root->denied_since = instant_earlier(root->denied_since, now);
	}
	root->may_have_forgotten = !answer->rloc_count && !root->is_border;
	timer_start(&overlay_pim_world(root->overlay_pim)->schedule, &root->timer,
		    instant_add(now, world_jitter(overlay_pim_world(root->overlay_pim),
						  answer->rloc_count || is_foreign
							  ? settings->eid_refresh
							  : INTERVAL_IF_UNREGISTERED)));
	settle(root, again, now);
}

static void look_up(struct timer *timer, struct instant now)
{
	struct root *root = container_of(timer, struct root, timer);

	lookup_cancel(&root->lookup);
	lookup_start(&xtr_of(root)->resolver, &root->lookup, &root->key, NULL, on_answer, now);
}

static void look_up_soon(struct root *root, struct instant now)
{
	timer_start(&overlay_pim_world(root->overlay_pim)->schedule, &root->timer, now);
}

static bool is_ours(const struct root *root)
{
	return forwarding_vif_of(
		&xtr_of(root)->forwarding,
		&(struct sg){ .instance = root->key.instance, .source = root->key.prefix.address });
}

struct root *roots_obtain(struct overlay_pim *overlay_pim, const struct eid *eid,
			  struct instant now)
{
	struct root *root = TABLE_FIND(overlay_pim->roots, eid);

	if (!root) {
		root = NEW(struct root);
		*root = (struct root){ .key = *eid,
				       .overlay_pim = overlay_pim,
				       .timer.fire = look_up,
				       .denied_since = NEVER };
		root->is_ours = is_ours(root);
		TABLE_ADD(overlay_pim->roots, root);
		look_up_soon(root, now);
	}
	return root;
}

void roots_discard(struct root *root)
{
	set_rlocs(root, NULL, 0, LONG_AGO);
	lookup_cancel(&root->lookup);
	timer_stop(&overlay_pim_world(root->overlay_pim)->schedule, &root->timer);
	TABLE_REMOVE(root->overlay_pim->roots, root);
	free(root);
}

void roots_review(struct overlay_pim *overlay_pim, struct instant now)
{
	TABLE_FOR_EACH(root, overlay_pim->roots) {
		if (root->is_ours != is_ours(root)) {
			root->is_ours = !root->is_ours;
			set_rlocs(root, NULL, 0, now);
		}
		if (!root->rlocs.count || root->is_border)
			look_up_soon(root, now);
		settle(root, false, now);
	}
}

/* Anyone can send an SMR, so it is only a reason for a lookup (RFC 9301 §6.1). */
void roots_receive_smr(struct overlay_pim *overlay_pim, const struct eid *source,
		       struct instant now)
{
	struct root *root = TABLE_FIND(overlay_pim->roots, source);

	if (!root || !rate_allows(&root->smrs, SECOND, SMR_BURST, now))
		return;
	root->may_have_forgotten = true;
	look_up_soon(root, now);
}

/* A root ITR that is reachable again may have restarted, and sends no Hello to say so. */
void roots_reach_changed(struct overlay_pim *overlay_pim, const struct address *rloc,
			 struct instant now)
{
	TABLE_FOR_EACH(root, overlay_pim->roots)
		FOR_EACH(own, &root->rlocs)
			if (address_equal(&own->address, rloc))
				settle(root, address_equal(&root->chosen, rloc), now);
}

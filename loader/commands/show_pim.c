/* `show pim` lists the links, neighbours and twins, and then each tree. */
#include "commands/show.h"
#include "pim/tree.h"

enum part {
	PART_LINKS,
	PART_TREES,
};

struct pim_row {
	const char *interface;
	const char *kind;
	const struct address *address;
	const struct sg *sg;
	const char *state;
	struct instant since;
	struct instant expires;
};

static void send_row(const struct listing *listing, struct pim_row row, struct instant now)
{
	control_send_row(listing->client,
			 JSON_ROW({ "interface", json_text(row.interface) },
				  { "kind", json_text(row.kind) },
				  { "instance", row.sg ? json_count(row.sg->instance) : NULL },
				  { "source",
				    row.sg ? json_text(address_text(&row.sg->source).text) : NULL },
				  { "group", row.sg ? json_address(&row.sg->group) : NULL },
				  { "address", row.address ? json_address(row.address) : NULL },
				  { "state", json_text(row.state) },
				  { "age_seconds", json_span(row.since, now) },
				  { "expires_seconds", json_span(now, row.expires) }));
}

static void offer(struct listing *listing, const struct sg *sg)
{
	const struct eid eid = eid_of_sg(sg);

	listing_offer(listing, PART_TREES, &eid);
}

static void collect(struct listing *listing)
{
	const struct command_context *context = listing->context;

	if (context->xtr && !listing_is_filtered(listing))
		ARRAY_APPEND(&listing->keys, (struct row_key){ .part = PART_LINKS });
	TABLE_FOR_EACH(tree, context->xtr ? context->pim->trees : NULL)
		offer(listing, &tree->key);
	TABLE_FOR_EACH(join, context->xtr ? context->overlay_pim->joins : NULL)
		offer(listing, &join->key);
	TABLE_FOR_EACH(list, context->xtr ? context->overlay_pim->oif_lists : NULL)
		offer(listing, &list->key);
}

static void describe_link(const struct listing *listing, const struct pim_link *link,
			  struct instant now)
{
	const struct pim_neighbor *neighbor;

	send_row(listing,
		 (struct pim_row){ .interface = link->interface.name,
				   .kind = "link",
				   .address = &link->interface.address,
				   .state = pim_is_dr(link) ? "dr" : "up" },
		 now);
	LIST_FOREACH(neighbor, &link->neighbors, siblings)
		send_row(listing,
			 (struct pim_row){ .interface = link->interface.name,
					   .kind = "neighbor",
					   .address = &neighbor->address,
					   .state = address_equal(&link->dr, &neighbor->address)
							    ? "dr"
							    : "up",
					   .since = neighbor->since,
					   .expires = timer_is_running(&neighbor->timer)
							      ? neighbor->timer.deadline
							      : NEVER },
			 now);
}

static void describe_links(const struct listing *listing, struct instant now)
{
	const struct command_context *context = listing->context;

	for (uint32_t vif = 1; vif <= VIFS_MAX; vif++)
		for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6; family++)
			if (pim_link_of(context->pim, vif, family))
				describe_link(listing, pim_link_of(context->pim, vif, family), now);
	TABLE_FOR_EACH(shared, context->twins->prefixes)
		FOR_EACH(twin, &shared->twins)
			send_row(listing,
				 (struct pim_row){
					 .interface =
						 context->site_links[shared->presence.vif - 1].name,
					 .kind = "twin",
					 .address = &twin->rloc,
					 .state = text_format("%s for %s",
							      twin_is_alive(twin) ? "up" : "silent",
							      prefix_text(&shared->key.prefix).text)
							  .text,
					 .expires = twin->alive_until },
				 now);
}

static void describe_branch(const struct listing *listing, const struct pim_tree *tree,
			    const struct branch *branch, struct instant now)
{
	const char *name = branch->link->interface.name;

	if (is_set(branch->join.expires))
		send_row(listing,
			 (struct pim_row){ .interface = name,
					   .kind = "downstream",
					   .sg = &tree->key,
					   .state = is_set(branch->join.pending_until)
							    ? "prune pending"
							    : "joined",
					   .expires = branch->join.expires },
			 now);
	if (is_set(branch->rpt_prune.expires))
		send_row(listing,
			 (struct pim_row){ .interface = name,
					   .kind = "downstream",
					   .sg = &tree->key,
					   .state = is_set(branch->rpt_prune.pending_until)
							    ? "rpt prune pending"
							    : "rpt pruned",
					   .expires = branch->rpt_prune.expires },
			 now);
	if (branch->assert_state > ASSERT_SUSPECTED)
		send_row(listing,
			 (struct pim_row){ .interface = name,
					   .kind = "assert",
					   .address = &branch->winner.address,
					   .sg = &tree->key,
					   .state = branch->assert_state == ASSERT_WINNER ? "won"
											  : "lost",
					   .expires = branch->assert_until },
			 now);
}

static struct text joined_by(const struct address *target)
{
	return text_format("joined by %s", address_text(target).text);
}

static void describe_overlay_pim(const struct listing *listing, const struct sg *sg,
				 struct instant now)
{
	const struct overlay_pim *overlay_pim = listing->context->overlay_pim;
	const struct oif_list *list = TABLE_FIND(overlay_pim->oif_lists, sg);
	const struct join *join = TABLE_FIND(overlay_pim->joins, sg);

	if (join)
		send_row(listing,
			 (struct pim_row){ .kind = "root",
					   .address = &join->upstream,
					   .sg = sg,
					   .state = join->upstream.family
							    ? joined_by(&join->target).text
						    : join->root->is_ours ? "local"
									  : "unknown" },
			 now);
	if (list)
		FOR_EACH(oif, &list->oifs)
			send_row(listing,
				 (struct pim_row){
					 .kind = "etr",
					 .address = &oif->etr,
					 .sg = sg,
					 .state = oif->target.family ? joined_by(&oif->target).text
								     : "rpt pruned",
					 .expires = oif->target.family ? oif->expires
								       : oif->rpt_pruned_until },
				 now);
}

static void describe(const struct listing *listing, const struct row_key *key, struct instant now)
{
	static const char *const register_states[] = { NULL, "armed", "sending", "stopped",
						       "probing" };
	const struct pim *pim = listing->context->pim;
	const struct sg sg = sg_of_eid(&key->eid);
	const struct pim_tree *tree = TABLE_FIND(pim->trees, &sg);

	if (key->part == PART_LINKS)
		describe_links(listing, now);
	else
		describe_overlay_pim(listing, &sg, now);
	if (!tree)
		return;
	if (tree->joined.link)
		send_row(listing,
			 (struct pim_row){ .interface = tree->joined.link->interface.name,
					   .kind = "upstream",
					   .address = &tree->joined.neighbor,
					   .sg = &sg,
					   .state = "joined" },
			 now);
	if (tree->pruned.link)
		send_row(listing,
			 (struct pim_row){ .interface = tree->pruned.link->interface.name,
					   .kind = "upstream",
					   .address = &tree->pruned.neighbor,
					   .sg = &sg,
					   .state = "rpt pruned" },
			 now);
	if (tree->register_state)
		send_row(listing,
			 (struct pim_row){ .kind = "register",
					   .address = rp_of(pim, &sg),
					   .sg = &sg,
					   .state = register_states[tree->register_state],
					   .expires = tree->register_until },
			 now);
	FOR_EACH(branch, &tree->branches)
		describe_branch(listing, tree, branch, now);
}

const struct show_table pim_table = { .collect = collect, .describe = describe };

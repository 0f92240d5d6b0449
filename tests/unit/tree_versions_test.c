/* A stream's new tree must not get the version that its RTRs still have for another layout. */
#include "mapping/snapshot.h"
#include "tests/support/rtrs.h"

#define SERVER (network.nodes[SERVER_NODE].server)

static struct bytes saved_key, saved_value;

static void save_tree(UNUSED struct journal *journal, const struct sg *sg)
{
	struct writer key = writer_of(saved_key.data, sizeof(saved_key.data)),
		      value = writer_of(saved_value.data, sizeof(saved_value.data));
	const bool is_kept = snapshot_tree(SERVER, sg, &key, &value);

	saved_key.length = key.length;
	saved_value.length = is_kept ? value.length : 0;
}

static void ignore_entry(UNUSED struct journal *journal, UNUSED const struct eid *eid)
{
}

static void ignore_peer(UNUSED struct journal *journal, UNUSED const struct peer_key *peer)
{
}

/* Every draw is the same, so a version that is left to chance comes again. */
static uint64_t draw_the_same(UNUSED struct world *world)
{
	return 0x0123456789abcdef;
}

static void start_saving_server(void)
{
	static struct journal journal = { .entry_changed = ignore_entry,
					  .peer_changed = ignore_peer,
					  .tree_changed = save_tree };

	start_server(SERVER_NODE, "")->server->journal = &journal;
}

static uint16_t version_at_rtr(void)
{
	const struct sg sg = sg_of(S, G);
	const struct forwarding_entry *entry = TABLE_FIND(RTR(1)->xtr->forwarding.entries, &sg);

	cr_assert(entry && entry->version);
	return entry->version;
}

static void start(void)
{
	network_init();
	network.fake.world.random = draw_the_same;
	start_saving_server();
	start_xtr(1, "");
	start_rtr(1, 0, "");
	run_for(MOMENT);
	join(start_xtr(11, ""), S, G);
	run_for(SECOND);
}

TestSuite(tree_versions, .init = start, .fini = network_clear);

Test(tree_versions, a_restart_gives_another_version)
{
	const uint16_t before = version_at_rtr();
	const struct sg sg = sg_of(S, G);

	kill_node(&network.nodes[SERVER_NODE]);
	start_saving_server();
	cr_assert_eq(snapshot_restore_tree(SERVER, reader_over(&saved_key),
					   reader_over(&saved_value), network.fake.now),
		     RESTORED);
	run_for(70 * SECOND);
	cr_assert(TABLE_FIND(SERVER->rtr_trees.trees, &sg));
	cr_assert_neq(version_at_rtr(), before);
}

Test(tree_versions, so_does_a_tree_that_comes_back)
{
	const uint16_t before = version_at_rtr();

	leave(&network.nodes[11], S, G);
	run_for(SECOND);
	cr_assert(!SERVER->rtr_trees.trees);
	join(&network.nodes[11], S, G);
	run_for(SECOND);
	cr_assert_neq(version_at_rtr(), before);
}

Test(tree_versions, a_version_is_saved_only_while_an_itr_may_have_it)
{
	leave(&network.nodes[11], S, G);
	run_for(5 * MINUTE);
	cr_assert(saved_value.length);
	run_for(2 * MINUTE);
	cr_assert(!saved_value.length);
	cr_assert(!SERVER->past_versions);
}

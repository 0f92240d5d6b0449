/* What a Map-Server and an ITR refuse, and from whom. */
#include "tests/support/network.h"

#define S "10.1.0.2"
#define G "239.1.1.1"

/* These are the lengths of a Map-Reply with no RLOC, and of one with a list of 38 RLOCs. */
#define SHORT_REPLY 50
#define WHOLE_LIST (SHORT_REPLY + 14 + 38 * 10)

static struct node *server, *itr;

TestSuite(security, .init = network_init, .fini = network_clear);

static void start_with(const char *site)
{
	server = start_server(SERVER_NODE, site);
	itr = start_xtr(1, "");
	run_for(MOMENT);
}

static struct node *start_keyed(uint32_t number, const char *keys)
{
	return start_node(number, "[interface site0]\n[map-server 192.0.2.100]\n%s", keys);
}

Test(security, several_keys_serve_at_once_and_each_only_under_its_id)
{
	start_with("key = newer\nkey-id = 0, 1\n");
	join(start_keyed(2, "key = newer\nkey-id = 1"), S, G);
	join(start_keyed(3, "key = newer\nkey = secret\nkey-id = 1, 0"), S, G);
	join(start_keyed(4, "key = newer\nkey-id = 0"), S, G);
	join(start_keyed(5, "key = secret\nauth = hmac-sha1"), S, G);
	run_for(MOMENT);
	assert_list(itr, S, G, "2 3");
}

Test(security, each_algorithm_carries_the_whole_cycle)
{
	start_with("[site old]\nkey = a\nauth = hmac-sha1\neid-prefix = 10.2.0.0/16\n"
		   "[site new]\nkey = b\nauth = hmac-sha256-hkdf\neid-prefix = 10.3.0.0/16\n");
	join(start_keyed(2, "key = a\nauth = hmac-sha1"), "10.3.0.2", G);
	join(start_keyed(3, "key = b\nauth = hmac-sha256-hkdf"), "10.2.0.2", G);
	run_for(SECOND);
	assert_list(&network.nodes[2], "10.2.0.2", G, "3");
	assert_list(&network.nodes[3], "10.3.0.2", G, "2");
	cr_assert(COUNTED(NOTIFY_ACKS_RECEIVED) == 2);
	cr_assert(!COUNTED(AUTH_FAILED));
}

Test(security, a_join_cannot_be_replayed_long_after_its_xtr_has_left)
{
	struct bytes joining;
	struct node *etr;

	start_with("");
	etr = start_xtr(2, "");
	run_for(MOMENT);
	join(etr, S, G);
	run_for(MOMENT);
	joining = etr->last_sent[MAP_REGISTER];
	xtr_stop(etr->xtr, network.fake.now);
	run_for(MOMENT);
	kill_node(etr);
	run_for(HOUR);
	deliver(server, "192.0.2.2", reader_over(&joining));
	cr_assert(COUNTED(REGISTER_REPLAYED) == 1);
	cr_assert(server->server->registry.member_count == 1);
}

Test(security, a_site_lists_only_its_own_rlocs_and_only_so_many)
{
	struct node *etr;

	start_with("rlocs = 192.0.2.0/30\nmax-registrations = 3\n[site other]\nkey = b\n");
	etr = start_xtr(2, "");
	join(start_xtr(4, ""), S, G);
	join(etr, S, G);
	join(etr, S, "239.1.1.2");
	join(start_keyed(5, "key = b"), S, "239.1.1.2");
	run_for(MOMENT);
	assert_list(itr, S, G, "2");
	assert_list(itr, S, "239.1.1.2", "5");
	cr_assert(COUNTED(SITE_QUOTA));
	cr_assert(COUNTED(REGISTER_REFUSED));
}

static void join_nothing(UNUSED struct underlay *underlay, UNUSED struct instant now)
{
}

static void join_by_core_group(uint32_t number, const char *key, const char *core_group)
{
	struct node *etr = start_keyed(
		number, text_format("key = %s\n[xtr]\nunderlay-group = %s", key, core_group).text);

	etr->xtr->underlay.changed = join_nothing;
	join(etr, S, G);
	run_for(SECOND);
}

Test(security, a_site_directs_streams_only_to_its_underlay_groups_and_by_default_to_none)
{
	start_with(
		"[site wide]\nkey = b\neid-prefix = 10.0.0.0/8\nunderlay-groups = 232.0.0.0/29\n");
	miss(itr, S, G, "");
	join_by_core_group(2, "secret", "232.0.0.6");
	assert_list(itr, S, G, "");
	cr_assert(COUNTED(REGISTER_REFUSED));
	join_by_core_group(3, "b", "232.0.0.8");
	assert_list(itr, S, G, "");
	join_by_core_group(4, "b", "232.0.0.7");
	assert_list(itr, S, G, "7");
}

Test(security, a_site_with_rtrs_off_can_receive_but_not_relay)
{
	static const char rtr[] = "[node]\nroles = rtr\n[map-server 192.0.2.100]\nkey = %s\n"
				  "[rtr]\nsources = 10.0.0.0/8\n";

	start_with("rtrs = no\n[site relays]\nkey = b\n[mapping]\nreplication = complete\n");
	start_node(21, rtr, "secret");
	join(start_xtr(2, ""), S, G);
	join(start_xtr(3, ""), S, G);
	run_for(5 * SECOND);
	assert_list(itr, S, G, "2 3");
	cr_assert(COUNTED(REGISTER_REFUSED));
	start_node(22, rtr, "b");
	run_for(5 * SECOND);
	assert_list(itr, S, G, "22");
}

Test(security, tenants_with_the_same_addresses_have_their_own_lists)
{
	static const char tenant[] =
		"[interface site0]\ninstance-id = 7\neid-prefix = 10.%d.0.0/24\n"
		"[map-server 192.0.2.100]\nkey = %s\n";
	struct node *twin;

	start_with("[site tenant]\nkey = b\ninstance-id = 7\neid-prefix = 10.0.0.0/8\n");
	twin = start_node(11, tenant, 1, "b");
	join(start_xtr(2, ""), S, G);
	join(start_node(12, tenant, 2, "b"), S, G);
	join(start_node(13, tenant, 3, "secret"), S, G);
	run_for(MOMENT);
	assert_list(itr, S, G, "2");
	assert_list(twin, S, G, "12");
}

/* The length of the reply that a request from `sender` sends toward `victim`. */
static size_t reply_to_ecm(const char *sender, const char *victim, struct ecm_options options)
{
	const struct eid eid = entry_of(S, G);
	struct address rloc = ip(victim);
	uint8_t buffer[256];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	request_encode(
		&writer,
		&(struct request){ .nonce = 1,
				   .itr_rlocs = &(address_list_t){ .items = &rloc, .count = 1 },
				   .eids = &eid,
				   .eid_count = 1 },
		DIALECT_STANDARD, &options);
	server->last_sent[MAP_REPLY].length = 0;
	deliver(server, sender, reader_of(buffer, writer.length));
	return server->last_sent[MAP_REPLY].length;
}

static size_t reply_to(const char *sender, const char *victim)
{
	return reply_to_ecm(sender, victim, (struct ecm_options){});
}

/* The list is too long for a stranger. */
static void start_long_list(const char *more)
{
	start_with(more);
	for (uint32_t n = 2; n < NODES_MAX; n++)
		join(start_xtr(n, ""), S, G);
	run_for(MOMENT);
}

Test(security, long_replies_go_only_to_registered_askers_and_only_so_fast)
{
	size_t bytes = 0;

	start_long_list("[mapping]\nreply-bytes = 10000\n");
	cr_assert_eq(reply_to("203.0.113.1", "203.0.113.1"), SHORT_REPLY, "less than the request");
	cr_assert_eq(reply_to("192.0.2.1", "203.0.113.1"), SHORT_REPLY);
	cr_assert_eq(reply_to("203.0.113.1", "192.0.2.1"), SHORT_REPLY);
	cr_assert_eq(server->server->watches.unregistered, 0);
	cr_assert_eq(reply_to("192.0.2.1", "192.0.2.1"), WHOLE_LIST);
	for (uint32_t i = 0; i < 1000; i++)
		bytes += reply_to("192.0.2.1", "192.0.2.1");
	cr_assert(bytes > 9000, "%zu", bytes);
	cr_assert(bytes < 10000, "%zu", bytes);
}

static bool may_pass_on(const char *sender, uint32_t ecm_flags)
{
	const size_t length =
		reply_to_ecm(sender, "192.0.2.1", (struct ecm_options){ .flags = ecm_flags });

	cr_assert(length == SHORT_REPLY || length == WHOLE_LIST, "%zu", length);
	return length == WHOLE_LIST;
}

Test(security, only_forwarders_and_resolvers_may_pass_a_request_on)
{
	start_long_list(
		"[mapping]\nforwarders = 203.0.113.0/30\n[node]\nmap-resolver = 203.0.113.9\n");
	cr_assert(may_pass_on("203.0.113.3", 0));
	cr_assert(may_pass_on("203.0.113.9", 0));
	cr_assert(!may_pass_on("203.0.113.4", 0));
}

Test(security, a_server_in_a_tree_believes_any_resolver_only_without_forwarders)
{
	start_long_list("[authority ten]\neid-prefix = 10.0.0.0/8\n");
	cr_assert(may_pass_on("203.0.113.4", ECM_DDT));
	cr_assert(!may_pass_on("203.0.113.4", 0));
	network_clear();
	network_init();
	start_long_list(
		"[authority ten]\neid-prefix = 10.0.0.0/8\n[mapping]\nforwarders = 203.0.113.0/30\n");
	cr_assert(may_pass_on("203.0.113.3", ECM_DDT));
	cr_assert(!may_pass_on("203.0.113.4", ECM_DDT));
}

/* What 100,000 forged Map-Registers cost, all at once. */
static uint64_t macs_for_forgeries(uint32_t site_count)
{
	char *sites;
	size_t length;
	FILE *out = open_memstream(&sites, &length);
	struct bytes forged;

	for (uint32_t i = 0; i < site_count; i++)
		fprintf(out, "[site s%u]\nkey = k%u\neid-prefix = 172.16.%u.%u\n", i, i, i / 256,
			i % 256);
	fclose(out);
	start_with(sites);
	free(sites);
	forged = itr->last_sent[MAP_REGISTER];
	forged.data[16] ^= 1;
	server->server->sites.macs_checked = 0;
	for (uint32_t i = 0; i < 100000; i++)
		deliver(server, text_format("203.0.113.%u", i % 4).text, reader_over(&forged));
	return server->server->sites.macs_checked;
}

Test(security, a_flood_of_bad_macs_costs_two_each_among_thousands_of_sites)
{
	/* Each of the flood's 4 addresses also costs 3 searches of all keys. */
	cr_assert_eq(macs_for_forgeries(2000), 2 * 100000 + 4 * 3 * 2001);
	join(start_keyed(2, "key = k1999"), S, G);
	run_for(MOMENT);
	assert_list(itr, S, G, "2");
}

Test(security, an_unauthenticated_notify_is_only_a_reason_to_ask)
{
	const struct bytes unsigned_notify = hex(FORGED_NOTIFY);

	start_with("");
	join(start_xtr(2, ""), S, G);
	run_for(MOMENT);
	for (uint32_t i = 0; i < 50; i++, run_for(MOMENT / 2)) {
		deliver(itr, "192.0.2.100", reader_over(&unsigned_notify));
		assert_list(itr, S, G, "2");
	}
	cr_assert(COUNTED(NOTIFY_UNSIGNED) == 50);
	cr_assert(itr->sent[ENCAPSULATED_CONTROL] == 1);
}

/* Each limit refuses what is beyond it, under its counter, and names the key that would cure it. */
#include "base/log.h"
#include "tests/support/rtrs.h"

static char *complaint;

static void note_line(UNUSED struct log_listener *listener, const char *kind, const char *text)
{
	if (strcmp(kind, "warning") != 0)
		return;
	free(complaint);
	complaint = strdup(text);
}

static void start(void)
{
	static struct log_listener listener = { .receive = note_line };

	network_init();
	log_set_listener(&listener);
}

TestSuite(limits, .init = start, .fini = network_clear);

static void assert_cure(const char *cure)
{
	cr_assert(complaint, "the complaint is '%s'", complaint ?: "");
	cr_assert(strstr(complaint, cure), "the complaint is '%s'", complaint ?: "");
}

static struct text group(uint32_t number)
{
	return text_format("239.1.1.%u", number);
}

static struct node *start_itr(const char *for_the_server, const char *for_the_itr)
{
	struct node *itr;

	start_server(SERVER_NODE, for_the_server);
	itr = start_xtr(1, for_the_itr);
	run_for(MOMENT);
	return itr;
}

Test(limits, a_full_registry_keeps_whom_it_has_and_takes_others_once_there_is_room)
{
	struct node *itr = start_itr("[mapping]\nmax-registrations = 4", "");
	struct node *first = start_xtr(2, ""), *second = start_xtr(3, "");

	run_for(MOMENT);
	join(first, S, G);
	run_for(MOMENT);
	join(second, S, G);
	run_for(MOMENT);
	assert_list(itr, S, G, "2");
	cr_assert_eq(COUNTED(REGISTRATION_LIMIT), 1);
	assert_cure("raise max-registrations in [mapping]");
	leave(first, S, G);
	run_for(SECOND);
	assert_list(itr, S, G, "3");
}

Test(limits, an_rtr_too_many_is_refused_and_etrs_are_not)
{
	struct node *itr = start_itr("[mapping]\nmax-rtr-entries = 1\ntree-delay = 0", "");

	start_rtr(1, 0, "");
	run_for(MOMENT);
	cr_assert_eq(COUNTED(REGISTRATION_LIMIT), 0);
	start_rtr(2, 0, "");
	run_for(MOMENT);
	cr_assert_geq(COUNTED(REGISTRATION_LIMIT), 1);
	assert_cure("raise max-rtr-entries in [mapping]");
	join(start_xtr(2, ""), S, G);
	run_for(SECOND);
	assert_list(itr, S, G, "21");
}

Test(limits, so_is_a_third_party_rtr)
{
	start_itr("[mapping]\nmax-rtr-entries = 1\n[third-party-rtr 192.0.2.21]", "");
	cr_assert_eq(COUNTED(REGISTRATION_LIMIT), 1, "it offers one entry in each family");
	assert_cure("raise max-rtr-entries in [mapping]");
}

Test(limits, a_lookup_that_cannot_be_watched_is_answered_all_the_same)
{
	struct node *itr = start_itr("[mapping]\nmax-watches = 1", ""), *etr = start_xtr(2, "");

	for (uint32_t i = 1; i <= 2; i++) {
		join(etr, "*", group(i).text);
		run_for(MOMENT);
		miss(itr, S, group(i).text, "");
		run_for(MOMENT);
		assert_list(itr, S, group(i).text, "2");
		cr_assert_eq(COUNTED(WATCH_LIMIT), i - 1);
	}
	assert_cure("raise max-watches in [mapping]");
}

Test(limits, a_full_map_cache_does_not_call_its_own_streams_foreign)
{
	struct node *itr = start_itr("", "[xtr]\nmax-streams = 2"), *etr = start_xtr(2, "");

	for (uint32_t i = 1; i <= 3; i++) {
		join(etr, S, group(i).text);
		run_for(MOMENT);
	}
	assert_list(itr, S, group(2).text, "2");
	assert_list(itr, S, group(3).text, "no route");
	cr_assert(COUNTED(STREAM_LIMIT) == 1);
	cr_assert(!COUNTED(NOTIFY_FOREIGN));
	assert_cure("raise max-streams in [xtr]");
}

Test(limits, a_stranger_has_a_rate_of_its_own)
{
	struct node *stranger;

	start_server(SERVER_NODE, "[mapping]\nstranger-rate = 2");
	stranger = start_node(2, "[interface site0]\n[map-server 192.0.2.100]\nkey = wrong");
	for (uint32_t i = 0; i < 3; i++)
		resolve(stranger, S);
	cr_assert(COUNTED(REPLIES_SENT) == 2);
	cr_assert(COUNTED(REPLY_RATE_LIMITED) == 1);
	assert_cure("stranger-rate");
}

Test(limits, an_etr_answers_at_its_rate_and_with_its_ttl)
{
	struct node *owner =
		start_itr("", "map-replies = own\n[xtr]\nreply-rate = 1\nreply-ttl = 7min");
	struct node *asker = start_xtr(2, "");

	run_for(MOMENT);
	cr_assert_str_eq(resolve(asker, S).text, "10.1.0.0/24 1");
	cr_assert_arr_eq(owner->last_sent[MAP_REPLY].data + 12, hex("00000007").data, 4);
	cr_assert_str_eq(resolve(asker, S).text, "no answer");
	cr_assert_eq(COUNTED(REPLY_RATE_LIMITED), 1);
}

Test(limits, streams_beyond_the_underlay_groups_come_by_unicast)
{
	struct node *root = start_itr("", "[overlay-pim]\naccept-from = 192.0.2.0/24");
	struct node *etr = start_xtr(
		2,
		"[node]\nsignaling = pim\n[overlay-pim]\ntransport = multicast\nmax-underlay-groups = 1");

	for (uint32_t i = 1; i <= 2; i++) {
		miss(root, S, group(100 + i).text, "");
		join(etr, S, group(100 + i).text);
		run_for(MOMENT);
	}
	assert_list(root, S, group(101).text, "101");
	assert_list(root, S, group(102).text, "2");
	cr_assert_eq(COUNTED(UNDERLAY_LIMIT), 1);
	assert_cure("raise max-underlay-groups");
}

Test(limits, dynamic_sources_beyond_1024_are_not_registered)
{
	const struct node *server = start_server(SERVER_NODE, "");
	struct node *itr = start_node(
		1,
		"[interface site0]\ndynamic-sources = 10.77.0.0/16\n[map-server 192.0.2.100]\nkey = secret");

	for (uint32_t i = 0; i < 1025; i++) {
		const struct eid source =
			entry_of(text_format("10.77.%u.%u", i / 256, i % 256).text, NULL);

		dynamic_eids_discover(&itr->xtr->dynamic_eids, 1, &source, network.fake.now);
	}
	run_for(SECOND);
	cr_assert_eq(COUNTED(DISCOVERY_LIMIT), 1);
	cr_assert_eq(server->server->registry.member_count, 1024);
}

/* Three sources of another server's site ask the receivers' server, whose resolver is silent. */
static void ask_from_another_server(const char *limit)
{
	struct node *itr;

	start_server(SERVER_NODE, "");
	start_server(32,
		     text_format("[node]\nmap-resolver = 192.0.2.39\n[mapping]\n%s", limit).text);
	itr = start_xtr(1, "[node]\nmap-resolver = 192.0.2.32");
	run_for(MOMENT);
	for (uint32_t i = 2; i <= 4; i++)
		miss(itr, text_format("10.1.0.%u", i).text, G, "");
	run_for(MOMENT);
	cr_assert_eq(network.nodes[32].federation.parked, 2);
	cr_assert_geq(COUNTED(REMOTE_LIMIT), 1);
}

Test(limits, only_so_many_requests_wait_for_their_source)
{
	ask_from_another_server("max-waiting = 2");
}

Test(limits, only_so_many_sources_are_followed)
{
	ask_from_another_server("max-remote-sources = 2");
}

Test(limits, strangers_cause_only_so_many_lookups)
{
	ask_from_another_server("source-rate = 2");
}

Test(limits, only_so_many_requests_go_down_the_tree_at_once)
{
	struct node *asker = start_itr("", "[node]\nmap-resolver = 192.0.2.39");

	start_node(39, "[node]\nroles = map-server\n[ddt]\nroot = 192.0.2.30\nmax-pending = 1");
	resolve(asker, "10.8.0.1");
	cr_assert_eq(COUNTED(DDT_LIMIT), 0);
	resolve(asker, "10.9.0.1");
	cr_assert_eq(COUNTED(DDT_LIMIT), 1);
	assert_cure("raise max-pending in [ddt]");
}

/* Peers that are given by host name: the configuration, the choice of an address, and a move. */
#include "config/names.h"
#include "probe/name_table.h"
#include "tests/support/network.h"
#include "xtr/server_moves.h"

#define NAMED_XTR "[interface site0]\n[map-server maps.example]\nkey = secret\n"
#define SOURCE "10.1.0.2"
#define GROUP "232.1.1.1"

static const struct host_name maps = { "maps.example" };
static struct config config;
static struct config_error error;

static struct address address_from(const char *text)
{
	struct address address;

	cr_assert(address_parse(text, &address), "%s", text);
	return address;
}

/* The addresses are separated by spaces. The caller clears the list. */
static address_list_t addresses_from(const char *text)
{
	struct text copy = text_format("%s", text);
	address_list_t list = {};

	for (char *rest = copy.text, *word; (word = strsep(&rest, " ")) && *word;)
		ARRAY_APPEND(&list, address_from(word));
	return list;
}

static void clear_config(void)
{
	config_clear(&config);
}

static bool load(const char *text)
{
	clear_config();
	return config_parse((const uint8_t *)text, strlen(text), "test.conf", &config, &error);
}

TestSuite(named_config, .fini = clear_config);

Test(named_config, a_name_is_told_from_a_mistyped_address)
{
	static const char *const names[] = { "maps",   "maps.example.", "10.0.0.1.nip.example",
					     "3f2a9c", "my_app-1",	"ip-10-0-0-1" };
	static const char *const others[] = {
		"",	      ".",	     "192.0.2.1",  "192.0.2.300", "10.0.0",
		"192.0.2.1.", "192.0.2.1o0", "192.o.2.1",  "3221225985",  "0xC0000201",
		"fd00::g",    "maps:4342",   "maps/24",	   "a..b",	  "-a.example",
		"a-.example", "a b",	     "m\xc3\xa4ps"
	};
	struct host_name name;

	for (size_t i = 0; i < LENGTH_OF(names); i++)
		cr_expect(host_name_parse(names[i], &name), "%s", names[i]);
	for (size_t i = 0; i < LENGTH_OF(others); i++)
		cr_expect_not(host_name_parse(others[i], &name), "%s", others[i]);
	cr_expect(host_name_parse(text_format("%062da.%055da", 0, 0).text, &name));
	cr_expect_not(host_name_parse(text_format("%062da.%056da", 0, 0).text, &name));
	cr_expect_not(host_name_parse(text_format("%063da", 0).text, &name));
}

Test(named_config, a_mistake_has_its_line)
{
	static const struct {
		const char *text;
		uint32_t line;
		const char *cause;
	} mistakes[] = {
		{ "\n[map-server 10.0.0]", 2, "IP address or a host name, not '10.0.0'" },
		{ "[node]\nmap-resolver = a, 192.0.2.300", 2, "or host names, not '192.0.2.300'" },
		{ "[node]\nmap-resolver = a, b, c, d, e, f, g, h, i", 2, "at most 8" },
		{ "[node]\nmap-resolver = ,", 2, "has no value" },
		{ "[node]\nrloc = me.example", 2, "unicast addresses, not" },
		{ "[rp rp.example]", 1, "IP address, not" },
		{ NAMED_XTR "[map-server MAPS.example]", 4, "already on line 2" },
		{ NAMED_XTR "[lisp-sec other]\nkey = k\n[xtr]\nrequire-lisp-sec = yes", 7,
		  "needs a [lisp-sec maps.example]" },
	};

	for (size_t i = 0; i < LENGTH_OF(mistakes); i++) {
		cr_expect(!load(mistakes[i].text), "%s gives %u: %s", mistakes[i].text, error.line,
			  error.cause);
		cr_expect(error.line == mistakes[i].line, "%s gives %u: %s", mistakes[i].text,
			  error.line, error.cause);
		cr_expect(strstr(error.cause, mistakes[i].cause), "%s gives %u: %s",
			  mistakes[i].text, error.line, error.cause);
	}
}

Test(named_config, an_address_reaches_every_place_and_the_name_is_still_printed)
{
	static const char *const lines[] = { "map-resolver = maps.example, 192.0.2.9\n",
					     "[map-server maps.example]\n",
					     "border = 192.0.2.7, maps.example, other\n",
					     "[third-party-rtr maps.example]\n",
					     "root = maps.example\n",
					     "peers = maps.example\n",
					     "to = other, maps.example\n",
					     "[lisp-sec maps.example]\n" };
	const struct address address = address_from("2001:db8::100");
	size_t length;
	char *text;
	FILE *out = open_memstream(&text, &length);

	cr_assert(
		load("[node]\nroles = xtr, map-server\nsignaling = pim\n" NAMED_XTR
		     "[map-server 192.0.2.9]\nkey = secret\n[site all]\nkey = secret\n"
		     "[overlay-pim]\nborder = 192.0.2.7, Maps.Example\nborder = other, maps.example\n"
		     "[third-party-rtr maps.example]\n[ddt]\nroot = maps.example\n"
		     "[authority a]\neid-prefix = 10.0.0.0/8\npeers = maps.example\n"
		     "[delegation d]\neid-prefix = 10.1.0.0/16\nto = other, maps.example\n"
		     "[lisp-sec maps.example]\nkey = another\n"),
		"%u: %s", error.line, error.cause);
	cr_expect(config.xtr.servers_resolve);
	cr_expect_null(sec_keys_for(&config.xtr.sec_peers, &address));

	config_set_address(&config, &maps, &address);
	cr_expect(address_equal(&config.xtr.servers.items[0].address, &address));
	cr_expect(address_equal(&config.xtr.resolvers.items[0], &address));
	cr_expect(address_equal(&config.overlay_pim.borders.items[1], &address));
	cr_expect(address_equal(&config.mapping.third_party_rtrs.items->address, &address));
	cr_expect(address_equal(config.ddt.roots.items, &address));
	cr_expect(address_equal(config.ddt.authorities.items->nodes.items, &address));
	cr_expect(address_equal(&config.ddt.delegations.items->nodes.items[1], &address));
	cr_expect_eq(config.ddt.delegations.items->nodes.items[0].family, FAMILY_NONE);
	cr_expect_not_null(sec_keys_for(&config.xtr.sec_peers, &address));

	config_print(&config, out);
	fclose(out);
	for (size_t i = 0; i < LENGTH_OF(lines); i++)
		cr_expect(strstr(text, lines[i]), "%s", lines[i]);
	free(text);
}

Test(named_config, addresses_that_cannot_serve_are_dropped_and_our_family_comes_first)
{
	address_list_t answer = addresses_from(
		"2001:db8::100 0.0.0.0 239.1.1.1 fe80::1 10.99.0.7 192.0.2.100 192.0.2.101");
	address_list_t wanted = addresses_from("192.0.2.100 192.0.2.101 2001:db8::100"), usable;

	cr_assert(load("[node]\nrloc = 192.0.2.1\n[host]\naddress = 10.99.0.1/24\n" NAMED_XTR));
	usable = config_usable_addresses(&config, &answer);
	cr_expect(ARRAY_EQUAL(&usable, &wanted));
	ARRAY_CLEAR(&answer);
	ARRAY_CLEAR(&wanted);
	ARRAY_CLEAR(&usable);
}

static struct fake_world fake;
static struct name_table table;
static struct name_entry *entry;
static const char *published; /* what the resolver answers; NULL if it never does */
static const char *alive;     /* the one address at which the peer answers; NULL for all */
static uint32_t lookups, moves;

static void answer_lookup(UNUSED struct timer *timer, struct instant now)
{
	address_list_t answer = addresses_from(published);

	name_table_receive(&table, &maps, &answer, "no such name", now);
	ARRAY_CLEAR(&answer);
}

static void look_up(UNUSED struct name_hooks *hooks, UNUSED const struct host_name *name)
{
	static struct timer reply = { .fire = answer_lookup };

	lookups++;
	if (published)
		timer_start(&fake.world.schedule, &reply, instant_add(fake.now, MILLISECOND));
}

static bool is_silent(UNUSED struct name_hooks *hooks, const struct address *address)
{
	return alive && strcmp(alive, address_text(address).text) != 0;
}

static void count_move(UNUSED struct name_hooks *hooks, const struct name_entry *changed,
		       const struct address *former, UNUSED struct instant now)
{
	moves += !address_equal(&changed->address, former);
}

static void open_table(void)
{
	static struct name_hooks hooks = { .look_up = look_up,
					   .is_silent = is_silent,
					   .changed = count_move };
	static const duration_t refresh = 30 * SECOND;

	fake_world_init(&fake, 1);
	name_table_init(&table, &fake.world, &refresh, &hooks);
	entry = name_table_add(&table, &maps);
}

static void close_table(void)
{
	name_table_clear(&table);
}

static struct text address_after(const char *answer, duration_t span)
{
	published = answer;
	fake_world_run(&fake, span);
	return address_text(&entry->address);
}

#define assert_address(answer, span, wanted)                              \
	do {                                                              \
		const struct text found_ = address_after(answer, span);   \
		cr_assert_str_eq(found_.text, wanted, "%s", found_.text); \
	} while (0)

TestSuite(name_table, .init = open_table, .fini = close_table);

Test(name_table, a_name_that_does_not_resolve_is_retried_with_back_off)
{
	assert_address("", 16 * SECOND, "*");
	cr_expect_eq(lookups, 6, "%u", lookups);
	cr_expect_str_eq(entry->failure.text, "no such name");
	assert_address("", HOUR, "*");
	assert_address("192.0.2.1", 8 * SECOND + MOMENT, "192.0.2.1");
	cr_expect_str_empty(entry->failure.text);
}

Test(name_table, it_stays_on_its_address_until_the_answer_lacks_it)
{
	assert_address("192.0.2.1 192.0.2.2", 26 * SECOND, "192.0.2.1");
	cr_expect_eq(lookups, 1);
	assert_address("192.0.2.2 192.0.2.1", 5 * SECOND, "192.0.2.1");
	cr_expect_eq(lookups, 2);
	assert_address("", HOUR, "192.0.2.1");
	assert_address("2001:db8::1 192.0.2.2", 9 * SECOND, "192.0.2.2");
	cr_expect_eq(moves, 2);
}

Test(name_table, silence_brings_a_lookup_at_once)
{
	assert_address("192.0.2.1", SECOND, "192.0.2.1");
	alive = "192.0.2.2";
	assert_address("192.0.2.2", SECOND, "192.0.2.2");
}

Test(name_table, each_address_gets_a_turn_however_the_answers_rotate)
{
	assert_address("192.0.2.1 192.0.2.2 2001:db8::1", 10 * SECOND, "192.0.2.1");
	alive = "2001:db8::1";
	assert_address("192.0.2.2 192.0.2.1 2001:db8::1", 4 * SECOND, "192.0.2.2");
	assert_address("192.0.2.2 192.0.2.1 2001:db8::1", HOUR, "2001:db8::1");
	cr_expect_eq(moves, 3);
}

Test(name_table, a_lookup_that_hangs_holds_up_no_turn_and_is_not_repeated)
{
	assert_address("192.0.2.1 192.0.2.2", 10 * SECOND, "192.0.2.1");
	alive = "192.0.2.2";
	assert_address(NULL, HOUR, "192.0.2.2");
	cr_expect_eq(lookups, 2);
}

Test(name_table, only_so_many_lookups_run_at_once)
{
	struct host_name name;

	for (uint32_t i = 0; i < 2 * NAME_LOOKUPS_MAX; i++) {
		cr_assert(host_name_parse(text_format("node%u", i).text, &name));
		name_table_add(&table, &name);
	}
	assert_address(NULL, MINUTE, "*");
	cr_expect_eq(lookups, NAME_LOOKUPS_MAX);
}

Test(name_table, a_stand_in_ends_with_the_first_lookup)
{
	entry->address = address_from("192.0.2.1");
	assert_address("", MOMENT, "*");
}

static void point_name_at(struct node *node, const char *text)
{
	const struct address former = node->config.xtr.servers.items->address,
			     address = address_from(text);

	config_set_address(&node->config, &maps, &address);
	xtr_follow_server_move(node->xtr, 0, &former, network.fake.now);
}

/* Site 1 sends to sites 2 and 3, by way of the server at 192.0.2.100. */
static void start_stream(void)
{
	start_server(SERVER_NODE, "");
	for (uint32_t i = 1; i <= 3; i++)
		point_name_at(start_node(i, NAMED_XTR), "192.0.2.100");
	join(&network.nodes[2], SOURCE, GROUP);
	join(&network.nodes[3], SOURCE, GROUP);
	run_for(SECOND);
	miss(&network.nodes[1], SOURCE, GROUP, "a");
	run_for(SECOND);
	assert_list(&network.nodes[1], SOURCE, GROUP, "2 3");
	start_server(9, "");
}

static void assert_list_holds(const char *wanted, duration_t span)
{
	for (; span > 0; span -= MOMENT) {
		network.nodes[1].packets++;
		run_for(MOMENT);
		assert_list(&network.nodes[1], SOURCE, GROUP, wanted);
	}
}

TestSuite(moves, .init = network_init, .fini = network_clear);

Test(moves, a_sender_that_moves_first_keeps_its_receivers)
{
	start_stream();
	point_name_at(&network.nodes[1], "192.0.2.9");
	assert_list_holds("2 3", MINUTE);
	point_name_at(&network.nodes[2], "192.0.2.9");
	assert_list_holds("2 3", MINUTE);
	point_name_at(&network.nodes[3], "192.0.2.9");
	/* Meanwhile everything expires at the old server, which tells the sender so. */
	assert_list_holds("2 3", 10 * MINUTE);
	leave(&network.nodes[2], SOURCE, GROUP);
	run_for(MOMENT);
	assert_list(&network.nodes[1], SOURCE, GROUP, "3");
}

Test(moves, receivers_that_move_first_stay_on_the_list)
{
	start_stream();
	point_name_at(&network.nodes[2], "192.0.2.9");
	point_name_at(&network.nodes[3], "192.0.2.9");
	assert_list_holds("2 3", 100 * SECOND);
	point_name_at(&network.nodes[1], "192.0.2.9");
	assert_list_holds("2 3", 10 * MINUTE);
	cr_expect_gt(COUNTED(NOTIFY_STALE), 0);
}

Test(moves, the_other_server_works_while_a_name_has_no_address)
{
	struct node *nodes = network.nodes;

	start_server(SERVER_NODE, "");
	start_server(9, "");
	for (uint32_t i = 1; i <= 2; i++)
		start_node(i, NAMED_XTR "[map-server 192.0.2.100]\nkey = secret\n");
	join(&nodes[2], SOURCE, GROUP);
	run_for(MOMENT);
	miss(&nodes[1], SOURCE, GROUP, "a");
	run_for(MOMENT);
	assert_list(&nodes[1], SOURCE, GROUP, "2");
	cr_expect_str_eq(resolve(&nodes[1], "10.2.0.2").text, "10.2.0.0/24 2");
	leave(&nodes[2], SOURCE, GROUP);
	run_for(MOMENT);
	assert_list(&nodes[1], SOURCE, GROUP, "");
	cr_expect_eq(COUNTED(REQUEST_TIMEOUTS), 0);

	point_name_at(&nodes[1], "192.0.2.9");
	run_for(MOMENT);
	cr_expect_str_eq(registrar_state(nodes[1].xtr->registrars[0], false), "registered");
}

Test(moves, a_map_resolver_is_silent_after_three_timeouts)
{
	const struct address resolver = address_from("192.0.2.9");
	struct node *node;

	start_server(SERVER_NODE, "");
	node = start_xtr(1, "[node]\nmap-resolver = maps.example\n");
	miss(node, SOURCE, GROUP, "a");
	run_for(5 * SECOND);
	cr_expect_eq(COUNTED(REQUESTS_SENT), 0);
	cr_expect_eq(config_awaited_resolver(&node->config), node->config.xtr.resolvers.items);
	config_set_address(&node->config, &maps, &resolver);
	cr_expect_null(config_awaited_resolver(&node->config));
	resolver_follow_move(&node->xtr->resolver, network.fake.now);
	run_for(2 * SECOND);
	cr_expect_not(resolver_is_silent(&node->xtr->resolver, &resolver));
	run_for(2 * SECOND);
	cr_expect(resolver_is_silent(&node->xtr->resolver, &resolver));
	start_server(9, "");
	run_for(2 * SECOND);
	cr_expect_not(resolver_is_silent(&node->xtr->resolver, &resolver));
}

Test(moves, ddt_waits_for_the_names_of_its_root_and_its_delegate)
{
	const struct address root_address = address_from("192.0.2.8"),
			     delegate = address_from("192.0.2.100");
	struct node *root = start_node(8, "[node]\nroles = map-server\n[delegation d]\n"
					  "eid-prefix = 10.0.0.0/8\nto = maps.example\n");
	struct node *client =
		start_node(9, "[node]\nroles = map-server\n[ddt]\nroot = maps.example\n");
	struct node *asker = start_xtr(1, "[node]\nmap-resolver = 192.0.2.9\n");

	start_server(SERVER_NODE, "[authority a]\neid-prefix = 10.0.0.0/8\n");
	start_xtr(2, "");
	cr_expect_str_eq(resolve(asker, "10.2.0.2").text, "no answer");
	config_set_address(&client->config, &maps, &root_address);
	federation_reconfigure(&client->federation, true);
	cr_expect_str_eq(resolve(asker, "10.2.0.2").text, "no answer");
	run_for(2 * SECOND);
	cr_expect(federation_is_silent(&client->federation, &root_address));
	config_set_address(&root->config, &maps, &delegate);
	cr_expect_str_eq(resolve(asker, "10.2.0.2").text, "10.2.0.0/24 2");
	cr_expect_not(federation_is_silent(&client->federation, &root_address));
}

Test(moves, a_source_can_leave_after_a_move_to_a_server_with_lower_nonces)
{
	struct node *sites[2];

	start_server(9, "");
	run_for(MINUTE);
	start_server(SERVER_NODE, "");
	for (uint32_t i = 0; i < LENGTH_OF(sites); i++) {
		sites[i] = start_node(
			1 + i,
			"[map-server maps.example]\nkey = secret\n[interface a]\ndynamic-sources = 10.7.0.0/24");
		point_name_at(sites[i], "192.0.2.100");
	}
	/* The first source brings a Map-Notify, whose nonce is then noted for the second. */
	miss(sites[0], "10.7.0.1", GROUP, "a");
	join(start_xtr(3, ""), "10.7.0.1", GROUP);
	run_for(SECOND);
	miss(sites[0], "10.7.0.2", GROUP, "a");
	point_name_at(sites[0], "192.0.2.9");
	point_name_at(sites[1], "192.0.2.9");
	run_for(SECOND);
	cr_assert_eq(HASH_COUNT(sites[0]->xtr->dynamic_eids.table), 2);
	miss(sites[1], "10.7.0.2", GROUP, "a");
	run_for(SECOND);
	cr_assert_eq(HASH_COUNT(sites[0]->xtr->dynamic_eids.table), 1);
}

/*
 * A Map-Server with 10,000 ETRs and 100 RTRs.
 * What each sender knows is taken from its Map-Notifies.
 */
#include "tests/support/network.h"

enum {
	ETRS = 10000,
	UPPER_RTRS = 4,
	RTRS = 100,
	FAN_OUT = 128,
	ITR = 0, /* the RTRs have the next numbers, and the ETRs the rest */
	FIRST_ETR = RTRS + 1,
	ALL = FIRST_ETR + ETRS,
};

static struct server *server;
static bool present[ALL], dead[ALL];
static ARRAY(uint32_t) children[FIRST_ETR];
static uint32_t parents[ALL], messages;

static struct address address_of(uint32_t number)
{
	return (struct address){ .family = FAMILY_IPV4,
				 .bytes = { 198, 18, (uint8_t)(number >> 8), (uint8_t)number } };
}

static uint32_t number_of(const struct address *address)
{
	return (uint32_t)address->bytes[2] << 8 | address->bytes[3];
}

static void play_node(UNUSED struct transport *transport, const struct path *path,
		      struct reader bytes)
{
	static struct builder builder;
	static struct record record;
	const uint32_t node = number_of(&path->remote.address);
	struct message message;
	struct reader records;

	cr_assert_eq(message_decode(bytes, &message), WIRE_OK);
	records = message.records;
	if (dead[node] || !message_next_record(&message, &records, &record))
		return;
	if (message.type == MAP_REQUEST) {
		server_takes_probe_reply(server,
					 &(struct message){ .type = MAP_REPLY,
							    .flags = REPLY_PROBE,
							    .nonce = message.nonce },
					 network.fake.now);
		return;
	}
	messages++;
	children[node].count = 0;
	for (uint32_t i = 0; i < record.rloc_count; i++)
		if (number_of(&record.rlocs[i].address) != node)
			ARRAY_APPEND(&children[node], number_of(&record.rlocs[i].address));
	cr_assert_leq(children[node].count, FAN_OUT);
	message_decode(builder_echo(&builder, &message, MAP_NOTIFY_ACK,
				    server->settings->sites.items->keys.keys, DIALECT_STANDARD),
		       &message);
	server_receive(server, &message, path, network.fake.now);
}

static void set_present(uint32_t number, bool now_present)
{
	const struct site *site = server->settings->sites.items;
	const struct address address = address_of(number);
	struct rloc rloc = rloc_of(&address);
	const struct claim claim = {
		.eid = number == ITR	    ? entry_of("10.1.0.0/24", NULL)
		       : number < FIRST_ETR ? entry_of("10.0.0.0/8", "232.0.0.0/8")
					    : entry_of("10.1.0.2", "232.1.1.1"),
		.registrant = { .site = site, .name = { .rloc = address } },
		.key = site->keys.keys,
		.rlocs = &rloc,
		.rloc_count = now_present,
		.expires = instant_add(network.fake.now, HOUR),
		.wants_notify = number == ITR,
	};

	rloc.level = number == ITR || number >= FIRST_ETR ? LEVEL_ETR : number > UPPER_RTRS;
	cr_assert_eq(registry_claim(&server->registry, &claim, network.fake.now), CLAIM_ACCEPTED);
	present[number] = now_present;
}

/*
 * Checks that every ETR gets exactly one copy,
 * and says how many have another sender than they had.
 */
static uint32_t count_moves(duration_t after)
{
	static uint32_t queue[2 * ALL];
	uint8_t copies[ALL] = {};
	uint32_t moves = 0, wrong = 0;

	run_for(after);
	for (uint32_t head = 0, tail = 1; head < tail; head++) {
		if (queue[head] >= FIRST_ETR || dead[queue[head]])
			continue;
		FOR_EACH(child, &children[queue[head]]) {
			wrong += copies[*child]++;
			moves += *child >= FIRST_ETR && parents[*child] &&
				 parents[*child] != queue[head] + 1;
			parents[*child] = queue[head] + 1;
			queue[tail++ % LENGTH_OF(queue)] = *child;
		}
	}
	for (uint32_t n = FIRST_ETR; n < ALL; n++) {
		wrong += copies[n] != present[n];
		parents[n] *= present[n];
	}
	cr_assert_eq(wrong, 0);
	return moves;
}

static void clear(void)
{
	for (size_t i = 0; i < LENGTH_OF(children); i++)
		ARRAY_CLEAR(&children[i]);
	network_clear();
}

Test(tree, ten_thousand_etrs_get_one_copy_each_and_little_moves, .init = network_init,
     .fini = clear)
{
	struct node *node = start_server(SERVER_NODE, "");

	server = node->server;
	node->transport.send = play_node;
	for (uint32_t n = ITR; n < RTRS - 5; n++)
		set_present(n, true);
	for (uint32_t n = FIRST_ETR; n < ALL; n++) {
		set_present(n, true);
		if (n % 1000 == 0)
			cr_assert_eq(count_moves(SECOND), 0);
	}
	cr_assert_eq(count_moves(SECOND), 0);
	cr_assert_eq(children[ITR].count, UPPER_RTRS);

	for (uint32_t round = 0; round < 100; round++) {
		const uint32_t etr = FIRST_ETR + fake_world_below(&network.fake, 50);

		messages = 0;
		set_present(etr, !present[etr]);
		cr_assert_eq(count_moves(MOMENT), 0);
		cr_assert_eq(messages, 1, "only its own sender is told");
	}
	for (uint32_t n = RTRS - 5; n <= RTRS; n++) {
		uint32_t moves;

		set_present(n, true);
		moves = count_moves(SECOND);
		cr_assert(moves == children[n].count, "%u moved", moves);
		cr_assert(moves > FAN_OUT / 2, "%u moved", moves);
		cr_assert(moves <= ETRS / (n - UPPER_RTRS) + 1, "%u moved", moves);
	}
	for (uint32_t round = 0; round < 10; round++) {
		const uint32_t rtr = round ? UPPER_RTRS + 9 * round : 1,
			       orphans = round ? children[rtr].count : 0;

		dead[rtr] = true;
		cr_assert_eq(count_moves(5 * SECOND), orphans);
	}
	cr_assert_eq(COUNTED(FAN_OUT_EXCEEDED), 0);
}

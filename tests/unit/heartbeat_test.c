/* Forged and replayed heartbeats change nothing, and release 0.1.0 is still a twin. */
#include "lan/precedence.h"
#include "tests/support/shared_lan.h"

#define FIRST_RLOC "192.0.2.1"

/* Gateway 1 has the lower address, and so it serves. */
static struct lan_gateway *first, *second;

#define START_FIRST(...) \
	(first = gateway_start(1, (struct gateway_options){ .address = "10.1.0.3", __VA_ARGS__ }))
#define START_SECOND() \
	(second = gateway_start(2, (struct gateway_options){ .address = "10.1.0.7" }))

static void start_both(const char *key_of_first)
{
	reload_server("[site own]\nkey = own\neid-prefix = 10.1.0.0/16");
	START_FIRST(.key = key_of_first);
	START_SECOND();
	run_for(5 * SECOND);
	assert_serving("1");
}

static void send_as_first(const struct bytes *heartbeat)
{
	deliver(second->node, FIRST_RLOC, reader_over(heartbeat));
}

static struct bytes without_trailer(struct bytes heartbeat)
{
	struct message message;

	cr_assert_eq(message_decode(reader_over(&heartbeat), &message), WIRE_OK);
	heartbeat.length -= message.trailer.left;
	return heartbeat;
}

static struct bytes as_goodbye(struct bytes heartbeat)
{
	heartbeat.data[0] |= HEARTBEAT_GOODBYE >> 24;
	return heartbeat;
}

/* The second gateway is to serve throughout, from the moment at which the first is overdue. */
static void assert_cannot_revive(const struct bytes *heartbeat)
{
	for (uint32_t i = 0; i < 40; i++) {
		send_as_first(heartbeat);
		run_for(SECOND / 2);
		if (i >= 6)
			assert_serving("2");
	}
}

/* Someone on the path has seen the second gateway's challenge, but has no key. */
static struct bytes goodbye_from_an_observer(void)
{
	const struct shared_prefix *shared = second->lan.twins.prefixes;
	const struct heartbeat goodbye = { .kind = HEARTBEAT_GOODBYE,
					   .prefix = shared->key,
					   .seal.destination = second->node->address };
	struct bytes bytes;
	struct writer writer = writer_of(bytes.data, sizeof(bytes.data));

	heartbeat_encode(&writer, &goodbye, &first->node->xtr->identity.rlocs,
			 shared->twins.items->session.challenge, &(struct heartbeat_keys){});
	bytes.length = writer.length;
	return bytes;
}

TestSuite(heartbeat, .init = shared_lan_init, .fini = shared_lan_clear);

Test(heartbeat, one_that_is_altered_cut_short_or_repeated_is_refused)
{
	struct bytes sent;
	struct message message;

	start_both("own");
	sent = first->last_heartbeat;
	send_as_first(&sent);
	cr_assert_eq(COUNTED(HEARTBEAT_REFUSED), 1);
	for (size_t i = 0; i < sent.length; i++) {
		struct bytes forged = as_goodbye(sent);

		forged.data[i] ^= 0x40;
		if (message_decode(reader_over(&forged), &message) == WIRE_OK)
			send_as_first(&forged);
		forged = as_goodbye(sent);
		forged.length = i;
		if (message_decode(reader_over(&forged), &message) == WIRE_OK)
			send_as_first(&forged);
		assert_serving_for("1", MOMENT);
	}
}

Test(heartbeat, a_replayed_goodbye_is_refused_also_after_our_own_restart)
{
	struct bytes goodbye;

	start_both("own");
	gateway_stop(first);
	goodbye = first->last_heartbeat;
	assert_serving("2");
	START_FIRST(.key = "own");
	send_as_first(&goodbye);
	assert_serving("1");
	gateway_crash(second);
	START_SECOND();
	send_as_first(&goodbye);
	assert_serving("1");
	cr_assert_eq(COUNTED(HEARTBEAT_REFUSED), 2);
}

Test(heartbeat, a_replayed_restart_does_not_delay_a_takeover)
{
	struct bytes restart;

	start_both(NULL);
	lan_announce_restart(&first->lan, network.fake.now);
	restart = first->last_heartbeat;
	gateway_crash(first);
	run_for(MOMENT);
	START_FIRST();
	gateway_crash(first);
	assert_cannot_revive(&restart);
}

Test(heartbeat, a_replay_does_not_keep_a_dead_twin_alive)
{
	struct bytes sent;

	start_both("own");
	sent = first->last_heartbeat;
	gateway_crash(first);
	assert_cannot_revive(&sent);
}

Test(heartbeat, the_released_form_does_not_keep_a_dead_twin_alive)
{
	struct bytes bare;

	start_both("own");
	bare = without_trailer(first->last_heartbeat);
	gateway_crash(first);
	assert_cannot_revive(&bare);
	gateway_crash(second);
	START_SECOND();
	assert_cannot_revive(&bare);
}

Test(heartbeat, the_released_form_does_not_speak_for_a_twin_whose_link_is_down)
{
	struct bytes bare;

	start_both("own");
	bare = without_trailer(first->last_heartbeat);
	gateway_set_carrier(first, false);
	for (uint32_t i = 0; i < 20; i++) {
		send_as_first(&bare);
		run_for(SECOND / 2);
		cr_assert(!twins_exist(&second->lan.twins));
	}
	cr_assert_gt(COUNTED(HEARTBEAT_REFUSED), 0);
}

Test(heartbeat, a_shared_key_keeps_out_someone_who_sees_the_challenge)
{
	struct bytes goodbye;

	start_both(NULL);
	goodbye = goodbye_from_an_observer();
	send_as_first(&goodbye);
	assert_serving("1");
	cr_assert_eq(COUNTED(HEARTBEAT_REFUSED), 1);
}

Test(heartbeat, with_different_keys_someone_who_sees_the_challenge_is_believed)
{
	struct bytes goodbye;

	start_both("own");
	goodbye = goodbye_from_an_observer();
	send_as_first(&goodbye);
	assert_serving("1 2");
	cr_assert_lt(time_until_serving("1"), 2 * SECOND);
}

Test(heartbeat, a_change_of_key_hands_nothing_over)
{
	start_both(NULL);
	for (uint32_t i = 0; i < 10; i++) {
		gateway_set_key(first, i % 2 ? "secret" : "own");
		assert_serving_for("1", 5100 * MILLISECOND);
	}
}

Test(heartbeat, a_rollback_and_an_upgrade_hand_nothing_over)
{
	struct bytes goodbye;

	start_both(NULL);
	goodbye = as_goodbye(without_trailer(first->last_heartbeat));
	for (uint32_t i = 0; i < 4; i++) {
		lan_announce_restart(&first->lan, network.fake.now);
		gateway_crash(first);
		START_FIRST(.is_released = i % 2 == 0);
		cr_assert(twins_exist(&first->lan.twins));
		assert_serving_for("1", 30 * SECOND);
	}
	cr_assert_eq(COUNTED(HEARTBEAT_REFUSED), 0);
	send_as_first(&goodbye);
	assert_serving_for("1", 5 * SECOND);
	cr_assert_eq(COUNTED(HEARTBEAT_REFUSED), 1);
}

Test(heartbeat, a_released_twin_is_not_blamed_while_its_answer_is_on_the_way)
{
	START_FIRST(.is_released = true);
	START_SECOND();
	run_for(5 * SECOND);
	second->node->deaf = true;
	run_for(10 * SECOND);
	cr_assert(!twins_exist(&second->lan.twins));
	second->node->deaf = false;
	for (uint32_t i = 0; i < 3; i++)
		send_as_first(&first->last_heartbeat);
	run_for(SECOND);
	cr_assert(twins_exist(&second->lan.twins));
	cr_assert_eq(COUNTED(HEARTBEAT_REFUSED), 0);
}

Test(heartbeat, strangers_take_few_entries_and_never_become_twins)
{
	struct bytes bare;

	start_both(NULL);
	bare = without_trailer(first->last_heartbeat);
	gateway_stop(first);
	for (uint32_t i = 0; i < 400; i++) {
		deliver(second->node, text_format("203.0.113.%u", i % 20).text, reader_over(&bare));
		assert_serving_for("2", 2 * MOMENT);
	}
	cr_assert_eq(second->lan.twins.prefixes->outsiders.count, OUTSIDERS_MAX);
	cr_assert(!twins_exist(&second->lan.twins));
}

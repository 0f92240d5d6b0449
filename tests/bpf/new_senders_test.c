/* Which packets of senders that we do not accept the programs show to the daemon. */
#include <linux/pkt_cls.h>
#include <time.h>

#include "tests/bpf/flows.h"

#include "maps/strangers.h"

enum {
	STRANGER_BURST = 128,
	KNOWN_SOURCE_BURST = 2048,
	SUSPECT_BURST = 4096,
};

static void set_up(void)
{
	flows_init();
	programs.settings->asks_about_senders = true;
}

TestSuite(new_senders, .init = set_up, .fini = harness_clear);

static enum fate fate_after_daemon(enum meta_kind kind, struct flow flow)
{
	struct bytes frame = frame_of(flow);

	memcpy(frame.data, &(struct detour_meta){ .kind = (uint8_t)kind },
	       sizeof(struct detour_meta));
	return fate_of_frame(HOOK_RESUME, frame);
}

Test(new_senders, a_new_senders_packet_goes_to_the_daemon_only_once)
{
	const struct flow first = flow(ITR, SOURCE, GROUP);

	cr_assert_eq(fate_of(first), SHOWN_TO_DAEMON);
	cr_assert_eq(fate_of(flow(ITR, SOURCE, HOST)), SHOWN_TO_DAEMON);
	cr_assert_eq(fate_after_daemon(META_FROM_CORE, first), SHOWN_TO_DAEMON);
	cr_assert_eq(fate_after_daemon(META_RELEASED, first), REFUSED);
	add_right(ITR, SENDS_FOR_SOURCES, 0, "10.9.0.0/24");
	cr_assert_eq(fate_after_daemon(META_RELEASED, first), DELIVERED);

	/* No lookup is worth making for a stream that nobody has joined. */
	cr_assert_eq(run(HOOK_XDP, frame_of(flow(ITR, SOURCE, "232.9.9.9"))).verdict, XDP_DROP);
	cr_assert_eq(run(HOOK_TC, frame_of(flow(ITR, SOURCE, "232.9.9.9"))).verdict, TC_ACT_SHOT);
	cr_assert_eq(reason_count(REASON_NOT_JOINED), 2);
}

static uint64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static void add_stranger(struct address sender, struct stranger_value value)
{
	const struct map_address key = map_address_of(&sender);

	put_element(programs.map.strangers, &key, &value);
}

/* A bucket fills again while the test runs, so the upper bound goes by the clock. */
static void assert_runs_dry(struct flow flood, uint32_t burst, uint64_t interval_ns)
{
	/* XDP comes first, as it does for a real packet, and must leave TC's bucket full. */
	static const enum hook hooks[] = { HOOK_XDP, HOOK_TC };

	for (size_t i = 0; i < LENGTH_OF(hooks); i++) {
		const uint64_t start = now_ns();
		uint32_t shown = 0;
		enum fate fate;

		while ((fate = fate_on(hooks[i], flood)) == SHOWN_TO_DAEMON)
			cr_assert_leq(shown++, burst + (now_ns() - start) / interval_ns);
		cr_assert_eq(fate, REFUSED);
		cr_assert_geq(shown, burst);
	}
}

Test(new_senders, a_refused_stranger_runs_dry_and_a_new_sender_still_reaches_the_daemon)
{
	add_stranger(ip(OTHER), (struct stranger_value){ .last_seen_ns = now_ns() });
	assert_runs_dry(flow(OTHER, SOURCE, GROUP), STRANGER_BURST, 100000000);
	cr_assert_eq(fate_of(flow(ITR, SOURCE, GROUP)), SHOWN_TO_DAEMON);

	/* A stranger that has become a sender is not held back by its past. */
	add_right(OTHER, SENDS_FOR_SOURCES, 0, "10.9.1.0/24");
	assert_delivered(flow(OTHER, "10.9.1.2", GROUP));
}

Test(new_senders, a_stranger_that_has_been_silent_starts_afresh)
{
	struct stranger_value dry = { .buckets = { { UINT64_MAX, UINT64_MAX } },
				      .last_seen_ns = now_ns() };

	add_stranger(ip(OTHER), dry);
	assert_refused(flow(OTHER, SOURCE, GROUP));
	dry.last_seen_ns -= MIN(dry.last_seen_ns, 4000000000);
	add_stranger(ip(OTHER), dry);
	cr_assert_eq(fate_of(flow(OTHER, SOURCE, GROUP)), SHOWN_TO_DAEMON);
}

Test(new_senders, a_known_prefix_runs_dry_and_a_new_source_still_reaches_the_daemon)
{
	put_prefix(programs.map.known_sources, 0, "10.9.0.0/24", &(struct hook_buckets){});
	assert_runs_dry(flow(OTHER, SOURCE, GROUP), KNOWN_SOURCE_BURST, 10000000);
	cr_assert_eq(fate_of(flow(OTHER, "10.9.1.2", GROUP)), SHOWN_TO_DAEMON);

	put_prefix(programs.map.known_sources, 0, "10.9.0.0/24",
		   &(struct hook_buckets){ { UINT64_MAX, UINT64_MAX } });
	assert_refused(flow("192.0.2.4", "10.9.0.3", GROUP));
	cr_assert_eq(fate_of(in_tenant(flow(OTHER, SOURCE, GROUP))), SHOWN_TO_DAEMON);
}

Test(new_senders, many_strangers_together_leave_room_for_other_sources)
{
	struct flow flood = flow("198.18.0.0", SOURCE, GROUP);
	uint32_t shown[2] = {};

	/* At this rate the strangers' common bucket gains a packet every four seconds. */
	programs.settings->miss_interval_ns = 1000000000;
	put_prefix(programs.map.known_sources, 0, "10.9.0.0/24", &(struct hook_buckets){});
	for (uint32_t i = 0; i < 2 * SUSPECT_BURST; i++) {
		flood.sender = numbered(flood.sender, i / STRANGER_BURST);
		if (i % STRANGER_BURST == 0)
			add_stranger(flood.sender,
				     (struct stranger_value){ .last_seen_ns = now_ns() });
		shown[0] += fate_on(HOOK_XDP, flood) == SHOWN_TO_DAEMON;
		shown[1] += fate_on(HOOK_TC, flood) == SHOWN_TO_DAEMON;
	}
	for (size_t i = 0; i < LENGTH_OF(shown); i++)
		cr_assert(shown[i] >= SUSPECT_BURST && shown[i] < SUSPECT_BURST + STRANGER_BURST,
			  "%u", shown[i]);
	cr_assert_eq(fate_of(flow(ITR, SOURCE, GROUP)), SHOWN_TO_DAEMON);
	cr_assert_eq(fate_of(flow(ITR, "10.9.1.2", GROUP)), SHOWN_TO_DAEMON);
}

/* A gateway that cannot register yields to a twin that can, and to no other. */
#include "lan/precedence.h"
#include "tests/support/shared_lan.h"

/* Gateway 1 serves while all is well: it has the lower address, and the higher DR priority. */
static struct lan_gateway *first, *second;

#define OWN_SITE "[site own]\nkey = own\neid-prefix = 10.1.0.0/16\n"
#define OWN_SITE_ELSEWHERE "[site own]\nkey = own\neid-prefix = 10.7.0.0/16\n"

static struct lan_gateway *start_first(struct gateway_options options)
{
	options.address = "10.1.0.3";
	options.key = options.key ?: "own";
	return first = gateway_start(1, options);
}

static void start_both(struct gateway_options of_first, struct gateway_options of_second)
{
	reload_server(OWN_SITE);
	start_first(of_first);
	of_second.address = "10.1.0.7";
	second = gateway_start(2, of_second);
	run_for(20 * SECOND);
	assert_serving("1");
}

#define START_BOTH(...) \
	start_both((struct gateway_options){ __VA_ARGS__ }, (struct gateway_options){})

static void hands_over_to(const char *gateway)
{
	cr_assert_lt(time_until_serving(gateway), 9 * SECOND);
	assert_serving_for(gateway, 20 * SECOND);
}

static void cut_first_off(bool is_cut_off)
{
	first->loses_server = is_cut_off;
}

TestSuite(standing, .init = shared_lan_init, .fini = shared_lan_clear);

Test(standing, a_revoked_gateway_yields_and_comes_back)
{
	START_BOTH();
	for (duration_t offset = 0; offset < 3 * SECOND; offset += 370 * MILLISECOND) {
		run_for(offset);
		reload_server("");
		hands_over_to("2");
		cr_assert(twins_have_yielded(&first->lan.twins, 1));
		reload_server(OWN_SITE);
		hands_over_to("1");
	}
	cr_assert_eq(COUNTED(HEARTBEAT_REFUSED), 0);
}

Test(standing, a_gateway_whose_prefix_is_refused_yields)
{
	START_BOTH();
	reload_server(OWN_SITE_ELSEWHERE);
	hands_over_to("2");
	cr_assert(twins_have_yielded(&first->lan.twins, 1));
	reload_server(OWN_SITE);
	hands_over_to("1");
}

Test(standing, a_gateway_with_a_wrong_key_yields_while_it_is_still_listed)
{
	start_both((struct gateway_options){ .key = "secret" }, (struct gateway_options){});
	gateway_set_key(first, "mistyped");
	hands_over_to("2");
	cr_assert(second->lan.twins.prefixes->twins.items->is_listed);
	gateway_set_key(first, "secret");
	hands_over_to("1");
}

Test(standing, a_gateway_that_loses_the_server_yields_whatever_its_keepalive)
{
	START_BOTH(.more = "[xtr]\nkeepalive-interval = 1min");
	for (duration_t offset = 0; offset < 3 * SECOND; offset += 370 * MILLISECOND) {
		run_for(offset);
		cut_first_off(true);
		hands_over_to("2");
		cut_first_off(false);
		hands_over_to("1");
	}
}

Test(standing, a_dr_that_yields_gives_up_its_priority_and_its_sources)
{
	const struct sg sg = sg_of("10.1.9.9", "232.1.1.1");

	start_both((struct gateway_options){ .dr_priority = 9 },
		   (struct gateway_options){ .dr_priority = 1 });
	cut_first_off(true);
	hands_over_to("2");
	cr_assert(pim_is_dr(pim_link_of(&second->pim, 1, FAMILY_IPV4)));
	cr_assert(pim_link_of(&first->pim, 1, FAMILY_IPV4)->interface.cut_off);
	cr_assert(twins_have_yielded_source(&first->lan.twins, &sg));
	cut_first_off(false);
	hands_over_to("1");
}

Test(standing, an_outage_changes_nothing_whoever_hears_its_end_first)
{
	START_BOTH();
	for (duration_t outage = 0; outage < 40 * SECOND; outage += 1300 * MILLISECOND) {
		kill_node(&network.nodes[SERVER_NODE]);
		assert_serving_for("1", outage);
		start_server(SERVER_NODE, OWN_SITE);
		cut_first_off(outage > 5 * SECOND);
		assert_serving_for("1", 3 * SECOND);
		cut_first_off(false);
		assert_serving_for("1", 10 * SECOND);
	}
}

Test(standing, an_outage_does_not_bring_back_a_gateway_that_has_yielded)
{
	START_BOTH();
	reload_server("");
	hands_over_to("2");
	kill_node(&network.nodes[SERVER_NODE]);
	assert_serving_for("2", MINUTE);
	start_server(SERVER_NODE, "");
	assert_serving_for("2", MINUTE);
}

Test(standing, nothing_changes_if_both_are_revoked)
{
	start_both((struct gateway_options){}, (struct gateway_options){ .key = "own" });
	reload_server("");
	assert_serving_for("1", MINUTE);
}

Test(standing, a_lossy_core_makes_nobody_yield)
{
	START_BOTH();
	network.loss_percent = 20;
	for (duration_t waited = 0; waited < 10 * MINUTE; waited += SECOND / 4) {
		run_for(SECOND / 4);
		cr_assert(!twins_have_yielded(&first->lan.twins, 1));
	}
}

Test(standing, a_gateway_serves_again_when_the_twin_that_it_yielded_to_goes)
{
	START_BOTH();
	cut_first_off(true);
	hands_over_to("2");
	cr_assert_gt(second->lease, 0);
	gateway_stop(second);
	assert_serving("1");
}

Test(standing, a_restart_does_not_bring_back_a_gateway_that_has_yielded)
{
	START_BOTH(.key = "secret");
	gateway_set_key(first, "mistyped");
	hands_over_to("2");
	lan_announce_restart(&first->lan, network.fake.now);
	gateway_crash(first);
	start_first((struct gateway_options){ .key = "mistyped", .has_deferred = true });
	assert_serving_for("2", MINUTE);
}

Test(standing, a_revoked_twin_that_never_yields_is_overruled)
{
	START_BOTH(.is_released = true);
	for (duration_t offset = 0; offset < 3 * SECOND; offset += 370 * MILLISECOND) {
		run_for(offset);
		reload_server("");
		hands_over_to("2");
		cr_assert(!twins_have_yielded(&first->lan.twins, 1));
		reload_server(OWN_SITE);
		hands_over_to("1");
	}
}

Test(standing, a_revoked_dr_that_never_yields_is_outbid)
{
	start_both((struct gateway_options){ .dr_priority = 9, .is_released = true },
		   (struct gateway_options){ .dr_priority = 1 });
	reload_server("");
	hands_over_to("2");
	reload_server(OWN_SITE);
	hands_over_to("1");
	cr_assert_eq(pim_link_of(&second->pim, 1, FAMILY_IPV4)->interface.priority, 1);
}

Test(standing, a_revoked_gateway_yields_to_a_released_twin)
{
	start_both((struct gateway_options){}, (struct gateway_options){ .is_released = true });
	reload_server("");
	hands_over_to("2");
	reload_server(OWN_SITE);
	hands_over_to("1");
}

Test(standing, a_gateway_that_was_never_accepted_is_told_to_stand_by)
{
	second = gateway_start(2,
			       (struct gateway_options){ .address = "10.1.0.7", .dr_priority = 1 });
	start_first((struct gateway_options){ .dr_priority = 9 });
	run_for(SECOND);
	hands_over_to("2");
	cr_assert(!twins_exist(&second->lan.twins));
}

Test(standing, a_twin_that_is_registered_with_another_server_is_not_revoked)
{
	const struct gateway_options options = { .key = "own",
						 .more = "[map-server 192.0.2.9]\nkey = secret" };

	start_server(9, "");
	start_both(options, (struct gateway_options){ .more = options.more });
	reload_server("");
	assert_serving_for("1", MINUTE);
}

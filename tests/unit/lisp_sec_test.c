/* LISP-SEC between real nodes: what an ITR that requires it takes, and what it refuses. */
#include "tests/support/network.h"
#include "wire/sec_reply.h"

#define S "10.1.0.2"
#define G "232.1.1.1"
#define SERVER (&network.nodes[SERVER_NODE])
#define ITR (&network.nodes[1])

static void start_network(void)
{
	network_init();
	start_server(SERVER_NODE, "[lisp-sec 192.0.2.0/24]\nkey = sec");
	start_xtr(1, "[xtr]\nrequire-lisp-sec = yes\n[lisp-sec 192.0.2.100]\nkey = sec");
	run_for(MOMENT);
}

TestSuite(lisp_sec, .init = start_network, .fini = network_clear);

Test(lisp_sec, lists_denials_and_an_etrs_own_replies_are_all_signed)
{
	struct node *etr = start_xtr(2, "map-replies = own");

	join(etr, "*", "239.1.1.1");
	run_for(MOMENT);
	miss(ITR, S, "239.1.1.1", "");
	run_for(MOMENT);
	assert_list(ITR, S, "239.1.1.1", "2");
	cr_assert_eq(SERVER->last_sent[MAP_REPLY].data[0], 0x22);
	cr_assert_str_eq(resolve(ITR, "10.2.0.2").text, "10.2.0.0/24 2");
	cr_assert_eq(etr->last_sent[MAP_REPLY].data[0], 0x22);
	cr_assert_str_eq(resolve(ITR, "172.16.0.1").text, "128.0.0.0/1");
}

Test(lisp_sec, a_request_with_another_key_gets_no_answer)
{
	cr_assert_str_eq(resolve(start_xtr(2, "[lisp-sec 192.0.2.100]\nkey = other"), S).text,
			 "no answer");
	cr_assert_gt(COUNTED(SEC_WRONG_KEY), 0);
}

/* The reply to an open request, which the ITR has not heard. */
static struct bytes intercept(void)
{
	ITR->deaf = true;
	miss(ITR, S, G, "");
	run_for(MOMENT);
	return SERVER->last_sent[MAP_REPLY];
}

static bool is_taken(struct reader reply)
{
	const uint64_t before = COUNTED(REPLIES_RECEIVED);

	deliver(ITR, "192.0.2.100", reply);
	return COUNTED(REPLIES_RECEIVED) > before;
}

Test(lisp_sec, unsigned_altered_and_replayed_replies_are_each_refused_under_their_name)
{
	const struct bytes real = intercept();
	struct bytes stripped = real, altered = real;

	stripped.data[0] = MAP_REPLY << 4;
	altered.data[15]++; /* the TTL */
	cr_assert(!is_taken(reader_over(&stripped)));
	cr_assert(COUNTED(SEC_UNSIGNED) == 1);
	cr_assert(!is_taken(reader_over(&altered)));
	cr_assert(COUNTED(SEC_ALTERED) == 1);
	cr_assert(is_taken(reader_over(&real)));
	cr_assert(!is_taken(reader_over(&real)));
	cr_assert(COUNTED(SEC_REPLAYED) == 1);
}

/* This builds a Map-Reply as an ETR would, with all that its Map-Server has handed it. */
static struct reader claim(const char *vouched, const char *claimed)
{
	static struct builder builder;
	static struct record record;
	const struct lookup *lookup = ITR->xtr->resolver.lookups;
	const struct eid own = entry_of(vouched, G), all = entry_of(claimed, G);
	uint8_t eid_ad[EID_AD_MAX];
	const struct protection delegated = sec_delegate(
		&(struct protection){
			.otk = lookup->otk, .hmac = DIGEST_SHA256, .kdf = DIGEST_SHA256 },
		&own, false, &(struct writer){ .start = eid_ad, .capacity = sizeof(eid_ad) });

	builder_start(&builder, &(struct message_head){ .type = MAP_REPLY, .nonce = lookup->key });
	record_init(&record, &all, 5);
	builder_add(&builder, &record);
	return sec_finish_as_etr(&builder, &delegated);
}

Test(lisp_sec, a_reply_may_not_claim_more_than_its_server_vouches_for)
{
	intercept();
	cr_assert(!is_taken(claim("10.1.0.0/24", "10.0.0.0/8")));
	cr_assert(COUNTED(SEC_OVERCLAIMED) == 1);
	cr_assert(is_taken(claim("10.1.0.0/24", "10.1.0.0/24")));
}

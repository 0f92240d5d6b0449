/*
 * LISP-DDT (RFC 8111), with real nodes in simulated time. The numbers end their addresses.
 *
 *   resolver 39 -> roots 30, 31 -> 10.0.0.0/8: node 32 -> 10.1.0.0/16: servers 33, 34
 *                                                      -> 10.2.0.0/16: server 35
 */
#include "tests/support/network.h"

#include <openssl/pem.h>
#include <openssl/rsa.h>
#include <sys/mman.h>

#define NODE(n) (&network.nodes[n])
#define RESOLVER NODE(39)
#define ASKER NODE(2)
#define ROOT \
	"[authority all]\neid-prefix = 0.0.0.0/0\n[delegation ten]\neid-prefix = 10.0.0.0/8\nto = 192.0.2.32\nkind = node\n"
#define AUTHORITY(n) \
	"[node]\nmap-resolver = 192.0.2.39\n[authority own]\neid-prefix = 10." #n ".0.0/16\n"
#define S "10.1.0.2"
#define G "239.1.1.1"

struct key_pair {
	struct text signs; /* lines of configuration */
	struct text public_file;
};

TestSuite(ddt, .init = network_init, .fini = network_clear);

/* The file stays open until the test's process ends. */
static struct text pem_file(const EVP_PKEY *key, bool is_private)
{
	const int fd = memfd_create("key", 0);
	BIO *file = BIO_new_fd(fd, BIO_NOCLOSE);

	cr_assert(is_private ? PEM_write_bio_PrivateKey(file, key, NULL, NULL, 0, NULL, NULL)
			     : PEM_write_bio_PUBKEY(file, key));
	BIO_free(file);
	return text_format("/proc/self/fd/%d", fd);
}

static struct key_pair make_keys(void)
{
	EVP_PKEY *key = EVP_RSA_gen(RSA_BITS_MIN);
	const struct key_pair pair = { .signs = text_format("[ddt]\nprivate-key = %s\n",
							    pem_file(key, true).text),
				       .public_file = pem_file(key, false) };

	EVP_PKEY_free(key);
	return pair;
}

static struct text line(const char *key, const struct key_pair *pair)
{
	return text_format("%s%s", *pair->public_file.text ? key : "", pair->public_file.text);
}

/* Empty pairs sign nothing. */
static void start_signed_tree(const struct key_pair *root, const struct key_pair *below)
{
	const struct text child_key = line("public-key = ", below);

	for (uint32_t n = 30; n <= 31; n++)
		start_node(n, "[node]\nroles = map-server\n" ROOT "%s\n%s", child_key.text,
			   root->signs.text);
	start_node(32,
		   "[node]\nroles = map-server\n[authority ten]\neid-prefix = 10.0.0.0/8\n"
		   "[delegation one]\neid-prefix = 10.1.0.0/16\nto = 192.0.2.33, 192.0.2.34\n%s\n"
		   "[delegation two]\neid-prefix = 10.2.0.0/16\nto = 192.0.2.35\n%s\n%s",
		   child_key.text, child_key.text, below->signs.text);
	for (uint32_t n = 33; n <= 35; n++)
		start_node(
			n,
			"[node]\nroles = map-server\nmap-resolver = 192.0.2.39\n[site all]\nkey = secret\neid-prefix = 10.%d.0.0/17\n"
			"[authority own]\neid-prefix = 10.%d.0.0/16\n%s",
			1 + (n == 35), 1 + (n == 35), below->signs.text);
	start_node(
		39,
		"[node]\nroles = map-server\n[lisp-sec 192.0.2.0/28]\nkey = sec\n[ddt]\nroot = 192.0.2.30, 192.0.2.31\n%s",
		line("trust-anchor = ", root).text);
	for (uint32_t n = 1; n <= 2; n++)
		start_node(
			n,
			"[node]\nmap-resolver = 192.0.2.39\n[interface site0]\n[map-server 192.0.2.%d]\nkey = secret\n"
			"[xtr]\nrequire-lisp-sec = yes\n[lisp-sec 192.0.2.39]\nkey = sec",
			33 + (int)n);
	run_for(2 * SECOND);
}

static void start_tree(void)
{
	start_signed_tree(&(struct key_pair){}, &(struct key_pair){});
}

static void ignore_answer(UNUSED struct lookup *lookup, UNUSED const struct record *answer,
			  UNUSED struct instant now)
{
}

static void assert_way(const char *address, const char *wanted)
{
	const struct eid eid = entry_of(address, NULL);
	struct text way = { "" };
	struct trace trace = {};
	struct lookup lookup;

	federation_look_up(&RESOLVER->federation, &lookup, &eid, ignore_answer, &trace,
			   network.fake.now);
	run_for(SECOND - MOMENT);
	FOR_EACH(step, &trace.steps)
		way = text_format("%s%s%u %s", way.text, *way.text ? ", " : "", step->node.bytes[3],
				  step->outcome);
	lookup_cancel(&lookup);
	trace_clear(&trace);
	cr_assert_str_eq(way.text, wanted, "the way is '%s'", way.text);
}

Test(ddt, every_action_is_given_and_followed)
{
	start_tree();
	assert_way("10.2.0.2", "30 node-referral, 32 ms-referral, 35 ms-ack");
	assert_way(S, "30 node-referral, 32 ms-referral, 33 ms-not-registered, 34 ms-ack");
	assert_way("10.2.200.1", "30 node-referral, 32 ms-referral, 35 delegation-hole");
	assert_way("172.16.0.1", "30 delegation-hole");
	cr_assert_str_eq(resolve(ASKER, S).text, "10.1.0.0/24 1");
	cr_assert_str_eq(resolve(ASKER, "10.9.0.1").text, "10.8.0.0/13");
	cr_assert_str_eq(resolve(ASKER, "10.1.1.1").text, "10.1.1.0/24");
	kill_node(NODE(35));
	start_server(35, AUTHORITY(7));
	assert_way("10.2.0.2", "30 node-referral, 32 ms-referral, 35 not-authoritative");
}

/* RFC 8111 §6.4. */
Test(ddt, a_referral_is_as_printed)
{
	start_tree();
	assert_way("10.2.0.2", "30 node-referral, 32 ms-referral, 35 ms-ack");
	assert_bytes(
		reader_over(&NODE(32)->last_sent[MAP_REFERRAL]),
		"60000001 ................ 000005a0 01 10 3000 0000 0001 0a020000 01640164 0001 0001 c0000223");
}

Test(ddt, the_cache_spares_the_root_until_it_proves_wrong)
{
	uint32_t asked;

	start_tree();
	resolve(NODE(1), "10.2.0.3");
	asked = NODE(30)->sent[MAP_REFERRAL] + NODE(32)->sent[MAP_REFERRAL];
	cr_assert_str_eq(resolve(NODE(1), "10.2.0.2").text, "10.2.0.0/24 2");
	cr_assert_eq(NODE(30)->sent[MAP_REFERRAL] + NODE(32)->sent[MAP_REFERRAL], asked);
	kill_node(NODE(35));
	kill_node(NODE(32));
	start_server(35, AUTHORITY(7));
	start_server(32, "[authority ten]\neid-prefix = 10.0.0.0/8");
	start_node(
		12,
		"[interface a]\neid-prefix = 10.2.0.0/24\n[map-server 192.0.2.32]\nkey = secret");
	run_for(MOMENT);
	cr_assert_str_eq(resolve(NODE(1), "10.2.0.2").text, "10.2.0.0/24 12");
}

Test(ddt, a_dead_node_is_gone_round_and_a_loop_is_noticed)
{
	start_tree();
	kill_node(NODE(30));
	kill_node(NODE(33));
	assert_way(S, "30 no answer, 31 node-referral, 32 ms-referral, 33 no answer, 34 ms-ack");
	kill_node(NODE(32));
	start_node(
		32,
		"[node]\nroles = map-server\n[delegation back]\neid-prefix = 10.0.0.0/8\nto = 192.0.2.31\nkind = node");
	assert_way(S, "31 node-referral, 32 node-referral, 32 loop");
	cr_assert(COUNTED(REFERRAL_LOOP));
	cr_assert(COUNTED(DDT_UNRESOLVED));
}

Test(ddt, a_node_cannot_deny_more_than_was_delegated_to_it)
{
	start_tree();
	kill_node(NODE(35));
	start_node(35, "[node]\nroles = map-server\n[authority all]\neid-prefix = 10.0.0.0/8");
	cr_assert_str_eq(resolve(NODE(1), "10.2.0.2").text, "10.2.0.0/16");
	cr_assert_str_eq(resolve(ASKER, S).text, "10.1.0.0/24 1");
}

Test(ddt, nor_can_it_refer_more_than_that_to_another_node)
{
	start_tree();
	kill_node(NODE(35));
	start_node(
		35,
		"[node]\nroles = map-server\n[delegation wide]\neid-prefix = 10.0.0.0/14\nto = 192.0.2.36");
	start_node(36, "[node]\nroles = map-server\n[authority wide]\neid-prefix = 10.0.0.0/14");
	assert_way("10.2.0.2", "30 node-referral, 32 ms-referral, 35 ms-referral, 35 loop");
	cr_assert_str_eq(resolve(ASKER, S).text, "10.1.0.0/24 1");
}

Test(ddt, a_stream_is_found_by_its_source_prefix_and_later_joiners_are_heard_of)
{
	static const char etr[] =
		"[interface a]\neid-prefix = 10.2.%d.0/24\n[map-server 192.0.2.35]\nkey = secret";

	start_tree();
	join(start_node(3, etr, 3), "10.2.0.2", G);
	miss(ASKER, "10.2.0.2", G, "");
	run_for(MOMENT);
	assert_list(ASKER, "10.2.0.2", G, "3");
	join(start_node(4, etr, 4), "*", G);
	run_for(MOMENT);
	assert_list(ASKER, "10.2.0.2", G, "3 4");
}

Test(ddt, signed_referrals_count_only_with_the_key_that_the_parent_gives)
{
	const struct key_pair root = make_keys(), below = make_keys();

	start_signed_tree(&root, &below);
	cr_assert_str_eq(resolve(ASKER, S).text, "10.1.0.0/24 1");
	cr_assert_eq(COUNTED(REFERRAL_FORGED), 0);
	for (int signs = 0; signs < 2; signs++) {
		kill_node(NODE(32));
		start_node(
			32,
			"[node]\nroles = map-server\n[authority ten]\neid-prefix = 10.0.0.0/8\n%s",
			signs ? root.signs.text : "");
		assert_way(
			S,
			"30 node-referral, 32 not authentic, 32 no answer, 32 not authentic, 32 no answer, 32 not authentic, 32 no answer");
	}
}

Test(ddt, new_denials_are_signed_at_their_rate)
{
	const struct key_pair root = make_keys();
	struct key_pair below = make_keys();

	below.signs = text_format("%sdenial-rate = 1\n", below.signs.text);
	start_signed_tree(&root, &below);
	cr_assert_str_neq(resolve(ASKER, "10.9.0.1").text, "no answer");
	cr_assert_str_eq(resolve(ASKER, "10.99.0.1").text, "no answer");
	cr_assert_eq(COUNTED(REPLY_RATE_LIMITED), 1);
	run_for(SECOND);
	cr_assert_str_neq(resolve(ASKER, "10.199.0.1").text, "no answer");
}

Test(ddt, a_signature_covers_every_bit_and_holds_only_for_its_time)
{
	EVP_PKEY *key = EVP_RSA_gen(RSA_BITS_MIN);
	struct referral referral = { .eid = entry_of("10.0.0.0/8", NULL),
				     .ttl_minutes = 1440,
				     .node_count = 1,
				     .nodes = { ip("192.0.2.32") } };
	struct bytes bytes;
	struct writer writer = writer_of(bytes.data, sizeof(bytes.data));

	referral_encode(&writer, &referral);
	referral_sign(&writer, key, (struct validity){ .from = 1000, .until = 1600 });
	cr_assert_eq(referral_decode(&(struct reader){ .next = bytes.data, .left = writer.length },
				     &referral),
		     WIRE_OK);
	cr_assert(!referral_is_signed_by(&referral, key, 999));
	cr_assert(!referral_is_signed_by(&referral, key, 1601));
	cr_assert(referral_is_signed_by(&referral, key, 1000));
	cr_assert(referral.ttl_minutes == 10);
	/* The TTL, in the first four bytes, may only be lowered. */
	for (size_t i = 4; i < writer.length; i++) {
		bytes.data[i] ^= 1;
		cr_assert(referral_decode(
				  &(struct reader){ .next = bytes.data, .left = writer.length },
				  &referral) ||
				  !referral_is_signed_by(&referral, key, 1300),
			  "byte %zu", i);
		bytes.data[i] ^= 1;
	}
	EVP_PKEY_free(key);
}

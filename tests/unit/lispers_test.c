/* Each of our roles in the place of its peer, in the captures of lispers.net. */
#include "forwarding/route.h"
#include "tests/support/network.h"
#include "wire/ip.h"

#define SERVER "192.0.2.1"
#define SERVER_AT 1
#define ITR_AT 10
#define ETR_AT 21

/* One run of their daemons. Lists are by the last byte of each RLOC, and end with '/'. */
static const struct session {
	const char *captures[5];
	const char *key;
	const char *auth;
	uint32_t instance;
	const char *sources;
	const char *our_replies; /* as Map-Server, to the (S,G) requests */
	const char *our_lists;	 /* as ITR, after each (S,G) Map-Notify and Map-Reply */
} sessions[] = {
	{ .captures = { "01-static-merge-sha256", "02-lookup-data-negative", "03-rloc-probe",
			"04-igmp-register-noauth" },
	  .key = "a",
	  .auth = "sha256",
	  .instance = 0,
	  .sources = "198.51.100.0/24",
	  .our_replies = "21 22//",
	  .our_lists = "////21 22/21 22/21 22/21 22/21 22//" },
	{ .captures = { "05-join-leave-sha1" },
	  .key = "b",
	  .auth = "sha1",
	  .instance = 0,
	  .sources = "198.51.100.0/24",
	  .our_replies = "21/",
	  .our_lists = "21/21/21 22/22//" },
	/* Their second reply leaves out the any-source site. */
	{ .captures = { "08-iid-star-g-sha256" },
	  .key = "c",
	  .auth = "sha256",
	  .instance = 4100,
	  .sources = "198.51.100.0/24",
	  .our_replies = "21 22/21 22/",
	  .our_lists = "21 22/21/21/" },
	{ .captures = { "09-ipv6" },
	  .key = "d",
	  .auth = "sha256",
	  .instance = 0,
	  .sources = "2001:db8:5::/48",
	  .our_replies = "21 22/34/",
	  .our_lists = "21/21 22/34/21 22/34/" },
	/* One copy for the RTR, as their ITR sends. */
	{ .captures = { "10-rtr-levels" },
	  .key = "e",
	  .auth = "sha256",
	  .instance = 0,
	  .sources = "198.51.100.0/24",
	  .our_replies = "30 21 22/30 21 22/30 21 22/",
	  .our_lists = "30/30/30/" },
};

struct captured {
	struct frame frame;
	struct udp_datagram udp;
	struct message message;
	struct record record; /* the message's first record */
};

struct replay {
	const struct session *session;
	uint32_t capture, frame;
};

TestSuite(lispers, .init = network_init, .fini = network_clear);

static void take_first_record(const struct message *message, struct record *record)
{
	struct reader records = message->records;

	if (!message_next_record(message, &records, record))
		record_init(record, &(struct eid){}, 0);
}

/* Every control message of a session must decode. */
static const struct captured *next_message(struct replay *replay)
{
	static struct captured next;
	const char *name;

	while ((name = replay->session->captures[replay->capture])) {
		if (!capture_frame(text_format("lispers/%s", name).text, ++replay->frame,
				   &next.frame)) {
			replay->capture++;
			replay->frame = 0;
			continue;
		}
		cr_assert_eq(
			ip_decode(frame_ip_packet(&next.frame), &next.udp.ip, &next.udp.payload),
			WIRE_OK);
		next.udp.source_port = read_u16(&next.udp.payload);
		next.udp.destination_port = read_u16(&next.udp.payload);
		read_skip(&next.udp.payload, 4);
		if (next.udp.source_port != LISP_CONTROL_PORT &&
		    next.udp.destination_port != LISP_CONTROL_PORT)
			continue;
		cr_assert_eq(message_decode(next.udp.payload, &next.message), WIRE_OK,
			     "%s frame %u", name, replay->frame);
		take_first_record(&next.message, &next.record);
		return &next;
	}
	return NULL;
}

static bool is_node(const struct address *address, uint8_t number)
{
	return address->bytes[family_bytes(address->family) - 1] == number;
}

static void assert_same(const struct bytes *ours, struct reader theirs)
{
	cr_assert_eq(ours->length, theirs.left);
	cr_assert_arr_eq(ours->data, theirs.next, theirs.left);
}

static const struct record *record_sent(const struct node *node, enum message_type type)
{
	static struct record record;
	struct message message;

	cr_assert_eq(message_decode(reader_over(&node->last_sent[type]), &message), WIRE_OK);
	take_first_record(&message, &record);
	return &record;
}

static struct text append_list(struct text so_far, const struct record *record)
{
	for (const struct rloc *rloc = record->rlocs; rloc < record->rlocs + record->rloc_count;
	     rloc++)
		so_far = text_format("%s%s%u", so_far.text, rloc == record->rlocs ? "" : " ",
				     rloc->address.bytes[family_bytes(rloc->address.family) - 1]);
	return text_format("%s/", so_far.text);
}

static void play_server(const struct session *session)
{
	static const char site[] =
		"[site %s]\nkey = %s-key-%s\nauth = hmac-%s\ndialect = lispers.net\n"
		"instance-id = %u\neid-prefix = ";
	struct node *server = start_node(
		SERVER_AT,
		"[node]\nroles = map-server\n[mapping]\nreplication = complete\n%s%s\n%s203.0.113.0/24",
		text_format(site, "a", "source", session->key, session->auth, session->instance)
			.text,
		session->sources,
		text_format(site, "b", "receiver", session->key, session->auth, session->instance)
			.text);
	struct replay replay = { .session = session };
	struct text replies = { "" };

	for (const struct captured *next; (next = next_message(&replay)); run_for(MOMENT)) {
		const bool multicast = eid_is_multicast(&next->record.eid);

		if (next->message.type == MAP_NOTIFY && !multicast)
			assert_same(&server->last_sent[MAP_NOTIFY], next->udp.payload);
		if (!is_node(&next->udp.ip.destination, SERVER_AT))
			continue;
		deliver(server, address_text(&next->udp.ip.source).text, next->udp.payload);
		if (next->message.type == MAP_REQUEST && multicast) {
			cr_assert_eq(record_sent(server, MAP_REPLY)->dialect, DIALECT_LISPERS);
			replies = append_list(replies, record_sent(server, MAP_REPLY));
		}
	}
	cr_assert_str_eq(replies.text, session->our_replies, "%s: %s", session->captures[0],
			 replies.text);
	kill_node(server);
}

Test(lispers, our_map_server_serves_their_xtrs)
{
	for (size_t i = 0; i < LENGTH_OF(sessions); i++)
		play_server(&sessions[i]);
	cr_assert_eq(COUNTED(AUTH_FAILED), 2, "the two registrations that have no MAC");
	cr_assert_eq(COUNTED(REGISTER_REFUSED) + COUNTED(REGISTER_REPLAYED), 0);
}

static struct node *start_peer(uint32_t number, const struct session *session, const char *role)
{
	return start_node(
		number,
		"[interface site0]\ninstance-id = %u\neid-prefix = %s\n[map-server " SERVER "]\n"
		"key = %s-key-%s\nauth = hmac-%s\ndialect = lispers.net\n",
		session->instance, number == ITR_AT ? session->sources : "203.0.113.0/26", role,
		session->key, session->auth);
}

static struct text list_for(const struct node *itr, const struct eid *eid)
{
	static struct record list;
	const struct sg sg = sg_of_eid(eid);
	struct route route;

	cr_assert(forwarding_route(&itr->xtr->forwarding, &sg, &route));
	for (list.rloc_count = 0; list.rloc_count < rloc_set_count(route.rlocs); list.rloc_count++)
		list.rlocs[list.rloc_count].address = route.rlocs->rlocs[list.rloc_count];
	return append_list((struct text){ "" }, &list);
}

/* Asks what their ITR asked, in the same bytes, and gives the nonce. */
static uint64_t ask_likewise(struct node *itr, const struct captured *theirs)
{
	const struct sg sg = sg_of_eid(&theirs->record.eid);
	struct message ours;

	if (forwarding_is_mapped(&itr->xtr->forwarding, &sg))
		map_cache_hint(&itr->xtr->cache, &theirs->record.eid, network.fake.now);
	else
		miss(itr, address_text(&sg.source).text, address_text(&sg.group).text, "a");
	cr_assert_eq(message_decode(reader_over(&itr->last_sent[ENCAPSULATED_CONTROL]), &ours),
		     WIRE_OK);
	cr_assert_eq(ours.records.left, theirs->message.records.left);
	cr_assert_arr_eq(ours.records.next, theirs->message.records.next, ours.records.left);
	return ours.nonce;
}

static void play_itr(const struct session *session)
{
	struct node *itr = start_peer(ITR_AT, session, "source");
	struct replay replay = { .session = session };
	struct text lists = { "" };
	struct eid about = {};
	uint64_t nonce = 0;

	for (const struct captured *next; (next = next_message(&replay)); run_for(MOMENT)) {
		const bool to_us = is_node(&next->udp.ip.destination, ITR_AT);
		struct bytes bytes = { .length = next->udp.payload.left };
		struct writer nonce_field = writer_of(bytes.data + 4, sizeof(nonce));

		if (!eid_is_multicast(&next->record.eid) ||
		    !(to_us || is_node(&next->udp.ip.source, ITR_AT)))
			continue;
		memcpy(bytes.data, next->udp.payload.next, bytes.length);
		if (next->message.type == MAP_REPLY)
			write_u64(&nonce_field, nonce);
		else
			about = next->record.eid;

		if (to_us) {
			deliver(itr, SERVER, reader_over(&bytes));
			lists = text_format("%s%s", lists.text, list_for(itr, &about).text);
		} else if (next->message.type == MAP_REQUEST) {
			nonce = ask_likewise(itr, next);
		} else {
			assert_same(&itr->last_sent[MAP_NOTIFY_ACK], next->udp.payload);
		}
	}
	cr_expect_str_eq(lists.text, session->our_lists, "%s: %s", session->captures[0],
			 lists.text);
	kill_node(itr);
}

Test(lispers, our_itr_follows_their_map_server)
{
	for (size_t i = 0; i < LENGTH_OF(sessions); i++)
		play_itr(&sessions[i]);
}

Test(lispers, our_rtr_in_the_place_of_theirs_sends_to_both_etrs)
{
	struct node *rtr =
		start_node(30, "[node]\nroles = rtr\n[rtr]\nregister = no\n[map-server " SERVER
			       "]\nkey = a\ndialect = lispers.net");
	struct replay replay = { .session = &sessions[LENGTH_OF(sessions) - 1] };
	const struct captured *next;
	struct bytes reply;
	uint64_t nonce;

	do
		next = PRESENT(next_message(&replay));
	while (!is_node(&next->udp.ip.source, 30));
	nonce = ask_likewise(rtr, next);
	next = next_message(&replay);
	reply.length = next->udp.payload.left;
	memcpy(reply.data, next->udp.payload.next, reply.length);
	write_u64(&(struct writer){ .start = reply.data + 4, .capacity = sizeof(nonce) }, nonce);
	deliver(rtr, SERVER, reader_over(&reply));
	cr_assert_str_eq(list_for(rtr, &next->record.eid).text, "21 22/");
}

Test(lispers, their_denial_after_a_leave_does_not_cut_off_the_others)
{
	struct node *itr = start_peer(ITR_AT, &sessions[1], "source");
	struct replay replay = { .session = &sessions[1] };

	for (const struct captured *next; (next = next_message(&replay)) && replay.frame <= 19;)
		if (next->message.type == MAP_NOTIFY)
			deliver(itr, SERVER, next->udp.payload);
	start_server(SERVER_AT, ""); /* which knows of no receivers, and says so */
	for (uint32_t second = 0; second < 600; second++, itr->packets++) {
		run_for(SECOND);
		assert_list(itr, "198.51.100.10", "233.252.0.1", "22");
	}
	cr_assert_gt(COUNTED(REPLIES_RECEIVED), 9);
	replay.frame = 22;
	deliver(itr, SERVER, next_message(&replay)->udp.payload);
	assert_list(itr, "198.51.100.10", "233.252.0.1", "");
}

/*
 * Our record equals the captured record up to its locator. The MAC's field and the wrapping of the
 * list are the same too.
 */
static void register_likewise(struct node *etr, const struct captured *theirs)
{
	const struct sg sg = sg_of_eid(&theirs->record.eid);
	const size_t head = 10 + 22 + 2 * family_bytes(sg.group.family);
	struct message ours;

	(theirs->record.ttl_minutes ? join : leave)(etr, address_text(&sg.source).text,
						    address_text(&sg.group).text);
	run_for(MILLISECOND);
	cr_assert_eq(message_decode(reader_over(&etr->last_sent[MAP_REGISTER]), &ours), WIRE_OK);
	cr_assert(message_is_signed_by(&ours, etr->config.xtr.servers.items->keys.keys));
	cr_assert_arr_eq(&ours.auth.algorithm, &theirs->message.auth.algorithm,
			 sizeof(ours.auth.algorithm));
	cr_assert_eq(ours.auth.mac_length, theirs->message.auth.mac_length);
	cr_assert_arr_eq(ours.records.next, theirs->message.records.next, head);
	read_skip(&ours.records, head);
	assert_bytes(ours.records,
		     "01640164 0005 4003 0000 0100 0021 0000 0011 3139322e302e322e323100"
		     "4003 0000 0d00 000a 000000 80 0001 c0000215");
}

Test(lispers, our_etr_registers_as_theirs_does_and_with_a_name)
{
	uint32_t compared = 0;

	for (size_t i = 0; i < LENGTH_OF(sessions); i++) {
		struct node *etr = start_peer(ETR_AT, &sessions[i], "receiver");
		struct replay replay = { .session = &sessions[i] };

		for (const struct captured *next; (next = next_message(&replay));) {
			if (is_node(&next->udp.ip.destination, ETR_AT) &&
			    next->message.type == MAP_NOTIFY)
				deliver(etr, SERVER, next->udp.payload);
			if (is_node(&next->udp.ip.source, ETR_AT) &&
			    next->message.type == MAP_REGISTER && next->message.auth.mac_length) {
				register_likewise(etr, next);
				compared++;
			}
		}
		cr_assert_null(etr->xtr->cache.entries,
			       "a list that is told to an ETR is none of its business");
		kill_node(etr);
	}
	cr_assert_eq(compared, 11);
}

Test(lispers, without_the_dialect_their_notifies_and_their_nonce_count_for_nothing)
{
	struct node *itr =
		start_node(ITR_AT, "[interface a]\neid-prefix = 198.51.100.0/24\n"
				   "[map-server " SERVER "]\nkey = source-key-b\nauth = hmac-sha1");
	struct node *server = start_server(2, "[site b]\nkey = receiver-key-b\nauth = hmac-sha1");
	struct replay replay = { .session = &sessions[1] };

	for (const struct captured *next; (next = next_message(&replay));)
		deliver(next->message.type == MAP_NOTIFY ? itr : server, SERVER, next->udp.payload);
	assert_list(itr, "198.51.100.10", "233.252.0.1", "no route");
	cr_assert(COUNTED(NOTIFY_UNSIGNED) == 4);
	cr_assert(COUNTED(REGISTER_REPLAYED) == 5);
	cr_assert_eq(record_sent(server, MAP_REPLY)->dialect, DIALECT_LISPERS,
		     "answered as it was asked");
}

#include "tests/support/bytes.h"
#include "wire/pim.h"

static struct frame frame;
static struct ip_header header;
static struct reader payload;
static uint8_t buffer[1232];

static struct pim_message decode_captured(const char *name, uint32_t number)
{
	struct pim_message message;

	cr_assert(capture_frame(name, number, &frame));
	cr_assert_eq(ip_decode(frame_ip_packet(&frame), &header, &payload), WIRE_OK);
	for (size_t length = 0; length < payload.left; length++)
		cr_assert_neq(pim_decode(&header, reader_of(payload.next, length), &message),
			      WIRE_OK, "cut at %zu", length);
	cr_assert_eq(pim_decode(&header, payload, &message), WIRE_OK);
	return message;
}

static void assert_is_the_capture(struct writer *ours)
{
	pim_write_checksum(ours, &header.source, &header.destination);
	cr_assert_eq(ours->length, payload.left);
	cr_assert_arr_eq(ours->start, payload.next, payload.left);
}

Test(pim_wire, our_join_prunes_are_frrs_and_ciscos_to_the_byte)
{
	static const struct {
		const char *capture, *group, *address;
		uint32_t number;
		enum pim_entry_kind kind;
		bool join;
	} cases[] = {
		{ "frr/pim-join-sg", "232.1.1.1", "203.0.113.10", 1, PIM_SOURCE, true },
		{ "frr/pim-prune-sg", "232.1.1.1", "203.0.113.10", 1, PIM_SOURCE, false },
		{ "frr/pim-join-star-g", "233.252.0.1", "203.0.113.1", 1, PIM_ANY_SOURCE, true },
		{ "frr/pim-prune-star-g", "233.252.0.1", "203.0.113.1", 1, PIM_ANY_SOURCE, false },
		{ "routers/PIM-SM_join_prune", "239.123.123.123", "1.1.1.1", 3, PIM_ANY_SOURCE,
		  true },
		{ "routers/PIM-SM_join_prune", "239.123.123.123", "1.1.1.1", 45, PIM_ANY_SOURCE,
		  false },
	};

	for (size_t i = 0; i < LENGTH_OF(cases); i++) {
		const struct pim_entry wanted = { .group = ip(cases[i].group),
						  .address = ip(cases[i].address),
						  .kind = cases[i].kind,
						  .join = cases[i].join };
		struct pim_message message = decode_captured(cases[i].capture, cases[i].number);
		struct writer writer = writer_of(buffer, sizeof(buffer));
		struct pim_entry entry;

		cr_assert(pim_next_entry(&message.entries, &entry));
		cr_assert(address_equal(&entry.group, &wanted.group));
		cr_assert(address_equal(&entry.address, &wanted.address));
		cr_assert(entry.kind == wanted.kind);
		cr_assert(entry.join == wanted.join);
		cr_assert(!pim_next_entry(&message.entries, &entry));
		cr_assert_eq(pim_encode_join_prune(&writer, &message.upstream, 210, &wanted, 1), 1);
		assert_is_the_capture(&writer);
	}
}

Test(pim_wire, hellos_of_frr_and_cisco)
{
	struct pim_hello hello = decode_captured("frr/pim-hello", 1).hello;

	cr_assert(hello.holdtime == 105);
	cr_assert(hello.has_priority);
	cr_assert(hello.priority == 1);
	cr_assert(hello.generation == 197660184);
	cr_assert(hello.has_delays);
	cr_assert(hello.propagation_delay == 500 * MILLISECOND);
	cr_assert(hello.override_interval == 2500 * MILLISECOND);
	cr_assert_eq(decode_captured("frr/pim-hello-goodbye", 1).hello.holdtime, 0);
	hello = decode_captured("routers/PIMv2_hellos", 1).hello;
	cr_assert(hello.holdtime == 105);
	cr_assert(hello.generation == 1057944781);
	cr_assert(!hello.has_delays);
}

Test(pim_wire, our_registers_and_their_stop_are_frrs_and_ciscos_to_the_byte)
{
	static const char *const captures[] = { "frr/pim-register",
						"routers/PIM_register_register-stop" };
	struct pim_message message;
	struct writer writer;

	for (size_t i = 0; i < LENGTH_OF(captures); i++) {
		message = decode_captured(captures[i], 1);
		writer = writer_of(buffer, sizeof(buffer));
		pim_encode_register(&writer,
				    &(struct sg){ .instance = 0,
						  .source = message.source,
						  .group = message.group },
				    message.registered);
		assert_is_the_capture(&writer);
	}
	cr_assert_str_eq(sg_text(&(struct sg){ .instance = 0,
					       .source = message.source,
					       .group = message.group })
				 .text,
			 "(192.168.20.10, 239.1.2.3)");
	writer = writer_of(buffer, sizeof(buffer));
	pim_encode_register_stop(
		&writer,
		&(struct sg){ .instance = 0, .source = message.source, .group = message.group });
	decode_captured(captures[1], 2);
	assert_is_the_capture(&writer);
}

/* RFC 7761 §4.9.2 and §4.9.6. The first checksum is over the pseudo-header too. */
Test(pim_wire, an_ipv6_hello_and_an_assert)
{
	struct address own = ip("fe80::1"), global = ip("fd00::1"), routers = ip("ff02::d");
	const struct sg sg = sg_of("10.1.0.2", "232.1.1.1");
	struct writer writer = writer_of(buffer, sizeof(buffer));

	pim_encode_hello(&writer,
			 &(struct pim_hello){ .holdtime = 105,
					      .priority = 7,
					      .generation = 0x01020304,
					      .propagation_delay = 500 * MILLISECOND,
					      .override_interval = 2500 * MILLISECOND },
			 &(address_list_t){ .items = &global, .count = 1 });
	pim_write_checksum(&writer, &own, &routers);
	assert_bytes(
		reader_of(buffer, writer.length),
		"2000 d23c 0001 0002 0069 0002 0004 01f4 09c4 0013 0004 00000007 0014 0004 01020304"
		"0018 0012 0200 fd000000000000000000000000000001");
	writer = writer_of(buffer, sizeof(buffer));
	pim_encode_assert(
		&writer, &sg,
		&(struct pim_metric){ .shared_tree = true, .preference = 101, .metric = 9 });
	assert_bytes(reader_of(buffer, writer.length),
		     "2500 0000 0100 0020 e8010101 0100 0a010002 80000065 00000009");
}

Test(pim_wire, many_entries_come_back_whole_from_several_messages)
{
	static struct pim_entry entries[3000];
	const struct ip_header sender = { .source = ip("10.0.0.1"),
					  .destination = ip("224.0.0.13") };
	size_t read = 0;

	for (size_t i = 0; i < LENGTH_OF(entries); i++)
		entries[i] = (struct pim_entry){
			.group = { .family = FAMILY_IPV4,
				   .bytes = { 232, 1, 1, (uint8_t)(i < 500 ? 0 : i / 13) } },
			.address = { .family = FAMILY_IPV4,
				     .bytes = { 10, 1, (uint8_t)(i >> 8), (uint8_t)i } },
			.kind = PIM_SOURCE,
			.join = true
		};
	for (size_t sent = 0; sent < LENGTH_OF(entries);) {
		struct writer writer = writer_of(buffer, sizeof(buffer));
		struct pim_message message;
		struct pim_entry entry;

		sent += pim_encode_join_prune(&writer, &sender.source, 210, entries + sent,
					      LENGTH_OF(entries) - sent);
		pim_write_checksum(&writer, &sender.source, &sender.destination);
		cr_assert_eq(pim_decode(&sender, reader_of(buffer, writer.length), &message),
			     WIRE_OK);
		while (pim_next_entry(&message.entries, &entry))
			cr_assert_arr_eq(&entry, &entries[read++],
					 offsetof(struct pim_entry, join));
		cr_assert_eq(read, sent);
	}
}

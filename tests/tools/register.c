/*
 * This tool registers with a Map-Server as many ETRs at once, each with an xTR-ID of its own, as
 * fast as the server takes them. It prints its longest wait for the server, in µs.
 *
 *   server= key= source= group= rloc= [groups=1] [rlocs=1] [ttl=3]
 *   [spread=1]   the RLOCs go round so many /24s or /120s
 *   [spare=]     a second RLOC, in an ELP
 *   [stride=1]   each RLOC has only every so many of the groups
 *   [priority=1] [weight=100] [length=]   with no group, for the source as a unicast EID
 *   [watch=0]    afterwards, asks every millisecond for so many seconds, or until SIGTERM
 */
#include "tool.h"
#include "wire/message.h"

#include <bsd/string.h>
#include <poll.h>

#define MESSAGES_IN_FLIGHT 64
#define PATIENCE_MILLISECONDS 20000

struct sender {
	int fd;
	struct path server;
	struct auth_key key;
	struct xtr_id id;
	uint64_t nonce;
	duration_t longest_wait;
	struct builder builder;
};

static void start_message(struct sender *sender, uint32_t flags)
{
	builder_start(&sender->builder,
		      &(struct message_head){ .type = MAP_REGISTER,
					      .flags = REGISTER_PROXY_REPLY | flags,
					      .nonce = ++sender->nonce,
					      .key = &sender->key,
					      .xtr_id = &sender->id,
					      .preferred_length = 1400 });
}

static void send_message(struct sender *sender)
{
	must(socket_send(sender->fd, &sender->server, 0, builder_finish(&sender->builder)), "send");
}

/* The answer to an empty Map-Register shows that all before it has been handled. */
static void wait_for_server(struct sender *sender)
{
	const struct instant asked = clock_now();
	uint8_t answer[256];

	start_message(sender, REGISTER_WANT_NOTIFY);
	send_message(sender);
	if (poll(&(struct pollfd){ .fd = sender->fd, .events = POLLIN }, 1,
		 PATIENCE_MILLISECONDS) == 0)
		errx(1, "the server does not answer");
	recv(sender->fd, answer, sizeof(answer), MSG_DONTWAIT);
	sender->longest_wait = MAX(sender->longest_wait, instant_between(asked, clock_now()));
}

static void register_etr(struct sender *sender, const struct address *rloc, uint32_t number)
{
	static struct record record;
	const struct address first_group = address_option("group");
	const uint32_t groups = number_option("groups", 1), ttl = number_option("ttl", 3);
	const uint32_t stride = number_option("stride", 1) ?: 1;
	const struct address spare = address_option("spare");
	struct sg sg = { .source = address_option("source") };

	memcpy(sender->id.bytes, rloc->bytes, sizeof(sender->id.bytes));
	for (uint32_t done = number % stride; done < groups;) {
		start_message(sender, REGISTER_MERGE | REGISTER_EXPIRE_BY_TTL);
		for (; done < groups; done += stride) {
			struct eid eid;

			sg.group = address_plus(first_group, done);
			eid = first_group.family
				      ? eid_of_sg(&sg)
				      : (struct eid){
						.instance = 0,
						.prefix = prefix_of(
							&sg.source,
							number_option(
								"length",
								family_bits(sg.source.family)))
					};
			record_init(&record, &eid, ttl);
			record.rlocs[record.rloc_count++] = rloc_of(rloc);
			record.rlocs[0].priority = (uint8_t)number_option("priority", 1);
			record.rlocs[0].weight = (uint8_t)number_option("weight", 100);
			if (spare.family) {
				record.rlocs[record.rloc_count++] = rloc_of(&spare);
				record.rlocs[1].rank = 1;
			}
			if (!builder_add(&sender->builder, &record))
				break;
		}
		send_message(sender);
		if (sender->nonce % MESSAGES_IN_FLIGHT == 0)
			wait_for_server(sender);
	}
}

int main(UNUSED int argc, char **argv)
{
	static struct sender sender = { .key.algorithm = AUTH_HMAC_SHA256 };

	tool_start(argv);
	const uint32_t spread = number_option("spread", 1);

	sender.server.remote =
		(struct endpoint){ .address = address_option("server"), .port = LISP_CONTROL_PORT };
	sender.fd = must(socket(family_domain(sender.server.remote.address.family), SOCK_DGRAM, 0),
			 "socket");
	sender.nonce = clock_nonce();
	strlcpy(sender.key.secret, text_option("key", ""), sizeof(sender.key.secret));

	for (uint32_t etr = 0; etr < number_option("rlocs", 1); etr++) {
		const struct address rloc =
			address_plus(address_option("rloc"), etr % spread * 256 + etr / spread);

		register_etr(&sender, &rloc, etr);
	}
	wait_for_server(&sender);
	for (uint32_t left = number_option("watch", 0) * 1000; left && !tool_stopping;
	     left--, usleep(1000))
		wait_for_server(&sender);
	printf("%ld\n", (long)sender.longest_wait);
	return 0;
}

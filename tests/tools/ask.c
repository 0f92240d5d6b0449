/*
 * This tool looks up one list again and again, as an ITR does. It prints how long each lookup took,
 * in µs.
 *
 *   resolver= rloc= source= group= [count=1] [key=]   with a key, by LISP-SEC
 */
#include "tool.h"
#include "wire/sec_reply.h"

#include <bsd/string.h>
#include <poll.h>

#define PATIENCE_MILLISECONDS 5000

static duration_t look_up(int fd, uint64_t nonce, const struct auth_key *key)
{
	const struct eid eid = eid_of_sg(&(struct sg){ .instance = 0,
						       .source = address_option("source"),
						       .group = address_option("group") });
	const struct protection protection = { .otk = { { (uint8_t)nonce } },
					       .hmac = DIGEST_SHA256,
					       .kdf = DIGEST_SHA256 };
	const struct path path = { .remote = { .address = address_option("resolver"),
					       .port = LISP_CONTROL_PORT } };
	struct address rloc = address_option("rloc");
	const struct instant began = clock_now();
	uint8_t bytes[REQUEST_LENGTH_MAX];
	struct writer writer = writer_of(bytes, sizeof(bytes));
	struct message reply;

	request_encode(
		&writer,
		&(struct request){ .nonce = nonce,
				   .itr_rlocs = &(address_list_t){ .items = &rloc, .count = 1 },
				   .eids = &eid,
				   .eid_count = 1 },
		DIALECT_STANDARD,
		&(struct ecm_options){
			.flags = 0, .protection = key ? &protection : NULL, .key = key });
	must(socket_send(fd, &path, 0, reader_of(bytes, writer.length)), "send");
	if (poll(&(struct pollfd){ .fd = fd, .events = POLLIN }, 1, PATIENCE_MILLISECONDS) == 0)
		errx(1, "no answer comes");
	if (message_decode(
		    reader_of(bytes, (size_t)must((int)recv(fd, bytes, sizeof(bytes), 0), "recv")),
		    &reply) ||
	    reply.nonce != nonce || (key && sec_check(&reply, &protection)))
		errx(1, "the answer is wrong");
	return instant_between(began, clock_now());
}

int main(UNUSED int argc, char **argv)
{
	static struct auth_key key;

	tool_start(argv);
	const struct address rloc = address_option("rloc");
	const struct sockaddr_storage own = socket_address(&rloc, LISP_CONTROL_PORT);
	const int fd = must(socket(own.ss_family, SOCK_DGRAM, 0), "socket");

	must(bind(fd, (const struct sockaddr *)&own, sizeof(own)), "bind");
	strlcpy(key.secret, text_option("key", ""), sizeof(key.secret));
	for (uint32_t left = number_option("count", 1); left; left--)
		printf("%ld\n", (long)look_up(fd, clock_nonce() + left, *key.secret ? &key : NULL));
	return 0;
}

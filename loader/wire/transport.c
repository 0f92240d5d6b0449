#include "wire/transport.h"

#include "wire/message.h"

struct path request_reply_path(const struct message *request, const struct path *arrival)
{
	struct path path = { .remote.port = request->inner.source_port ?: arrival->remote.port };
	int best = -1;

	for (uint32_t i = 0; i < request->itr_rloc_count; i++) {
		const struct address *rloc = &request->itr_rlocs[i];
		const int merit = address_equal(rloc, &arrival->remote.address) +
				  (rloc->family == arrival->remote.address.family);

		if (address_is_unicast(rloc) && merit > best) {
			best = merit;
			path.remote.address = *rloc;
		}
	}
	if (best > 0)
		path.local = arrival->local;
	return path;
}

void request_pass_on(struct transport *transport, const struct path *path,
		     const struct ecm_options *ecm_options, const struct message *request)
{
	uint8_t buffer[REQUEST_LENGTH_MAX + 512];
	struct writer writer = writer_of(buffer, sizeof(buffer));

	ecm_encode(&writer, ecm_options, request->nonce, &request->inner);
	if (!writer.failed)
		transport->send(transport, path, reader_of(buffer, writer.length));
}

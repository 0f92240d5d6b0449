#include "control/request.h"

#include "control/protocol.h"

static bool take_address(const json_t *item, struct control_request *request, struct text *problem)
{
	const char *text = json_string_value(item) ?: "";
	struct address address;
	struct address *place;

	if (strcmp(text, "*") == 0)
		return true;
	if (!address_parse(text, &address)) {
		*problem = text_format("'%.60s' is not an IP address", text);
		return false;
	}
	place = address_is_multicast(&address) ? &request->group : &request->source;
	if (place->family != FAMILY_NONE) {
		*problem = text_format("give one source and one group, not two %s",
				       place == &request->group ? "groups" : "sources");
		return false;
	}
	*place = address;
	return true;
}

json_t *control_request_parse(const char *line, size_t length, struct control_request *request,
			      struct text *problem)
{
	json_t *root = json_loadb(line, length, 0, NULL);
	const json_t *addresses = NULL;
	int version;
	bool ok;

	*request = (struct control_request){};
	*problem = text_format(
		"the request is not one of version %d; use the lispcastctl of this daemon",
		CONTROL_VERSION);
	ok = root &&
	     !json_unpack(root, "{si ss s?o s?s}", "version", &version, "command",
			  &request->command, "addresses", &addresses, "dev", &request->link) &&
	     version == CONTROL_VERSION && (!addresses || json_is_array(addresses));
	for (size_t i = 0; ok && i < json_array_size(addresses); i++)
		ok = take_address(json_array_get(addresses, i), request, problem);
	if (ok && request->source.family && request->group.family &&
	    request->source.family != request->group.family) {
		*problem = text_format("the source and the group must be of one family");
		ok = false;
	}
	if (ok)
		return root;
	json_decref(root);
	return NULL;
}

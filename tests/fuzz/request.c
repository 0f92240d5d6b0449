/* A line from the control socket. */
#include "control/request.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct control_request request;
	struct text problem;
	json_t *parsed = control_request_parse((const char *)data, size, &request, &problem);

	if (parsed) {
		REQUIRE(request.command);
		REQUIRE(!address_is_multicast(&request.source));
	} else {
		REQUIRE(*problem.text);
	}
	json_decref(parsed);
	return 0;
}

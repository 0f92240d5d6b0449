/* A line from the control socket. */
#include "control/request.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	struct control_request request;
	struct text problem;
	json_t *parsed = control_request_parse((const char *)data, size, &request, &problem);

	REQUIRE(parsed ? request.command && !address_is_multicast(&request.source)
		       : *problem.text != '\0');
	json_decref(parsed);
	return 0;
}

/* The kernel's lists of groups and of sources, one after the other with a zero between them. */
#include "membership/kernel_lists.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = allocate(1, size + 2);
	membership_list_t memberships = {};

	memcpy(text, data, size);
	for (enum family family = FAMILY_IPV4; family <= FAMILY_IPV6; family++)
		kernel_lists_read(&(struct kernel_lists){ .family = family,
							  .groups = text,
							  .sources = text + strlen(text) + 1 },
				  2, &memberships);
	FOR_EACH(each, &memberships) {
		REQUIRE(address_is_multicast(&each->group));
		REQUIRE((each->source.family ? each->source.family == each->group.family
					     : each->interest == INTEREST_WANTED));
	}
	ARRAY_CLEAR(&memberships);
	free(text);
	return 0;
}

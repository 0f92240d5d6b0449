/* Where the values of each section live in the configuration. */
#include "config/schema.h"

#define ITEM_OR_NULL(array, index) ((index) < (array).count ? (char *)&(array).items[index] : NULL)

char *section_base(struct config *config, enum section_kind kind, uint32_t index)
{
	switch (kind) {
	case SECTION_INTERFACE:
		return ITEM_OR_NULL(config->datapath.interfaces, index);
	case SECTION_MAP_SERVER:
		return ITEM_OR_NULL(config->xtr.servers, index);
	case SECTION_RP:
		return ITEM_OR_NULL(config->pim.rps, index);
	case SECTION_INSTANCE:
		return ITEM_OR_NULL(config->xtr.instances, index);
	case SECTION_THIRD_PARTY_RTR:
		return ITEM_OR_NULL(config->mapping.third_party_rtrs, index);
	case SECTION_SITE:
		return ITEM_OR_NULL(config->mapping.sites, index);
	case SECTION_AUTHORITY:
		return ITEM_OR_NULL(config->ddt.authorities, index);
	case SECTION_DELEGATION:
		return ITEM_OR_NULL(config->ddt.delegations, index);
	case SECTION_LISP_SEC:
		return ITEM_OR_NULL(config->xtr.sec_peers, index);
	default:
		return index ? NULL : (char *)config;
	}
}

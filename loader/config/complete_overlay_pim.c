/*
 * [overlay-pim]:
 * the transport and the mapping follow from the other keys, unless they are given.
 */
#include "config/parser.h"

static bool refuse(struct parser *parser, const char *key, const char *cause)
{
	return config_fail(blame(parser, SECTION_OVERLAY_PIM, 0, key), "%s", cause);
}

bool complete_overlay(struct parser *parser)
{
	struct overlay_settings *overlay = &parser->config->overlay;
	const bool has_group = address_is_multicast(&overlay->receiver_rloc),
		   has_range = overlay->underlay_range.count;

	if (!was_written(parser, SECTION_OVERLAY_PIM, 0, "transport"))
		overlay->by_multicast =
			has_group || has_range || overlay->mapping != MAPPING_MANY_TO_ONE;
	if (!was_written(parser, SECTION_OVERLAY_PIM, 0, "underlay-mapping") &&
	    overlay->by_multicast && !has_group)
		overlay->mapping = has_range ? MAPPING_RANGE : MAPPING_ONE_TO_ONE;
	if (overlay->signaling != SIGNALING_PIM &&
	    (overlay->groups.count || overlay->borders.count))
		return refuse(parser, overlay->groups.count ? "groups" : "border",
			      "this would have no effect: set signaling = pim in [node]");
	if (!overlay->by_multicast)
		return !(has_group || has_range) ||
		       refuse(parser, "transport", "an underlay group needs transport = multicast");
	if (has_group != (overlay->mapping == MAPPING_MANY_TO_ONE) || (has_group && has_range))
		return refuse(
			parser, "underlay-mapping",
			"many-to-one takes a group in receiver-rloc, and the other mappings an underlay-range");
	if (overlay->mapping == MAPPING_RANGE && !has_range)
		return refuse(parser, "underlay-mapping", "this mapping needs an underlay-range");
	return !has_range || address_is_routable_group(&overlay->underlay_range.items->address) ||
	       refuse(parser, "underlay-range",
		      "underlay-range takes routable groups, such as 232.100.0.0/16");
}

/* In [overlay-pim], the transport and the mapping follow from the other keys unless given. */
#include "config/parser.h"

static bool refuse(struct parser *parser, const char *key, const char *cause)
{
	return config_fail(error_at(parser, SECTION_OVERLAY_PIM, 0, key), "%s", cause);
}

bool complete_overlay_pim(struct parser *parser)
{
	struct overlay_pim_settings *overlay_pim = &parser->config->overlay_pim;
	const bool has_group = address_is_multicast(&overlay_pim->receiver_rloc),
		   has_range = overlay_pim->underlay_range.count;

	parser->config->xtr.borders = overlay_pim->borders;
	if (!was_written(parser, SECTION_OVERLAY_PIM, 0, "transport"))
		overlay_pim->by_multicast =
			has_group || has_range || overlay_pim->mapping != MAPPING_MANY_TO_ONE;
	if (!was_written(parser, SECTION_OVERLAY_PIM, 0, "underlay-mapping") &&
	    overlay_pim->by_multicast && !has_group)
		overlay_pim->mapping = has_range ? MAPPING_RANGE : MAPPING_ONE_TO_ONE;
	if (overlay_pim->signaling != SIGNALING_PIM &&
	    (overlay_pim->groups.count || overlay_pim->borders.count))
		return refuse(parser, overlay_pim->groups.count ? "groups" : "border",
			      "this would have no effect: set signaling = pim in [node]");
	if (!overlay_pim->by_multicast)
		return !(has_group || has_range) ||
		       refuse(parser, "transport", "an underlay group needs transport = multicast");
	if (has_group != (overlay_pim->mapping == MAPPING_MANY_TO_ONE) || (has_group && has_range))
		return refuse(
			parser, "underlay-mapping",
			"many-to-one takes a group in receiver-rloc, and the other mappings an underlay-range");
	if (overlay_pim->mapping == MAPPING_RANGE && !has_range)
		return refuse(parser, "underlay-mapping", "this mapping needs an underlay-range");
	return !has_range ||
	       address_is_routable_group(&overlay_pim->underlay_range.items->address) ||
	       refuse(parser, "underlay-range",
		      "underlay-range takes routable groups, such as 232.100.0.0/16");
}

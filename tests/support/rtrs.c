#include "tests/support/rtrs.h"

struct node *start_rtr(uint32_t number, uint32_t level, const char *more)
{
	return start_node(
		20 + number,
		"[node]\nroles = rtr\n[map-server 192.0.2.100]\nkey = secret\n[rtr]\nlevel = %u\nsources = 10.0.0.0/8\n%s",
		level, more);
}

void start_figure_2(const char *mapping)
{
	start_server(SERVER_NODE, text_format("[mapping]\n%s", mapping).text);
	start_xtr(1, "");
	for (uint32_t n = 1; n <= 4; n++)
		start_rtr(n, (n - 1) / 2, "");
	run_for(MOMENT);
	for (uint32_t n = 11; n <= 13; n++)
		join(start_xtr(n, ""), S, G);
	run_for(SECOND);
}

/* The Map-Server's address, as set-up finds it or is told it. Nothing here sends a packet. */
#pragma once

#include "base/address.h"

/* This is true if the text is a unicast address or a host name, and so safe to put in a file. */
bool setup_address_names_a_server(const char *text);

/* This is true if other machines could reach this machine at the address. */
bool setup_address_is_ours(const struct address *address);

struct address_choice {
	struct address address; /* no family if the machine has none */
	bool is_a_guess;	/* several links have addresses, and none has a default route */
};

/* This prefers the source address of a default route, and IPv4 to IPv6. */
struct address_choice setup_address_choose(void);

/* Tunnelled flows from any sender, and what the programs do with their packets. */
#pragma once

#include "tests/bpf/harness.h"

#define TENANT 7
#define ITR "192.0.2.2"
#define OTHER "192.0.2.3"
#define SOURCE "10.9.0.2"
#define GROUP "232.1.1.1"
#define OTHER_GROUP "232.1.2.1"
#define HOST "10.1.0.2"
#define SOURCE6 "fd00:9::2"
#define GROUP6 "ff3e::8000:1"
#define HOST6 "fd00:1::2"

enum fate {
	DELIVERED,
	REFUSED,
	SHOWN_TO_DAEMON,
	OTHER_FATE,
};

struct flow {
	struct address sender;
	struct address source;
	struct address destination;
	uint32_t instance;
	uint32_t level; /* the sender's level as an RTR, or 0 */
};

/* The node restricts its senders, and wants the groups and hosts above in instances 0 and TENANT.
 */
void flows_init(void);
void flows_join(uint32_t instance, struct address group);

struct flow flow(const char *sender, const char *source, const char *destination);
struct flow in_tenant(struct flow flow);
struct bytes frame_of(struct flow flow);

/* This puts a number into the address's last two bytes. */
struct address numbered(struct address address, uint32_t number);

enum fate fate_of_frame(enum hook hook, struct bytes frame);
enum fate fate_on(enum hook hook, struct flow flow);
/* Both hooks must agree, except that XDP leaves all unicast to TC. */
enum fate fate_of(struct flow flow);

#define assert_delivered(flow) cr_assert_eq(fate_of(flow), DELIVERED)
#define assert_refused(flow) cr_assert_eq(fate_of(flow), REFUSED)

/*
 * The fuzz target for the BPF programs. The verifier rules out memory faults, so the target
 * compares what the programs do with a frame against its own reading of that frame.
 *
 *     ../datapath.c  has the properties that must hold, and gives libFuzzer its feedback
 *     frame.c        makes a frame of an input, and reads it as a receiver would
 *     policy.c       says who may send, and what must stay in the tunnel
 *     node.c         fills the maps, and runs a frame by BPF_PROG_TEST_RUN
 *     seeds.sh       has the first inputs
 */
#pragma once

#include <net/ethernet.h>

#include "tests/bpf/fixture.h"
#include "wire/ip.h"

#define FRAME_LENGTH_MAX 2048
#define TENANT 7 /* the node's instance besides 0 */
#define GATEWAY_ADDRESSES "10.1.0.1", "fd00:1::1"

/* An input is one byte of these flags, and then an Ethernet frame. */
enum input_flag {
	INPUT_TRANSPARENT = 0x01, /* the node has a transparent host */
	INPUT_FROM_STACK = 0x02,  /* that host sends the frame */
	INPUT_ATTENDED = 0x04,	  /* a daemon takes misses */
	INPUT_GROW = 0x08,	  /* the frame grows beyond the lists' MTU */
	/* Without these two, hardly any mutation would get past the first checks. */
	INPUT_MEND_LENGTHS = 0x10,
	INPUT_MEND_CHECKSUMS = 0x20,
};

struct ethernet_frame {
	size_t length;
	uint8_t data[FRAME_LENGTH_MAX + ENCAP_OVERHEAD_IPV6];
};

struct packet {
	struct reader bytes; /* empty unless the packet is as long as its header says */
	struct ip_header ip;
	enum wire_result result;
	uint32_t extension_headers;
	/* These are what the receiver finds behind all extension headers. */
	uint8_t protocol;
	struct reader transport; /* empty in a later fragment */
};

struct reading {
	bool from_stack;
	bool tunnelled; /* it is LISP data for one of our RLOCs, with no outer options */
	struct ip_header outer;
	uint8_t lisp_flags;
	uint32_t instance;
	struct packet packet; /* the inner packet, if there is one */
};

/* A passage is all that became of a frame, on its hook and in the detour. */
struct passage {
	int verdict;
	uint64_t reasons; /* a bit for each reason that was counted */
	bool detoured;
	bool fragmented;     /* `frame` is the last fragment */
	enum test_list list; /* where TC sent a copy */
	struct ethernet_frame frame;
};

#define REASON_BIT(name) (UINT64_C(1) << REASON_##name)

void frame_from_input(struct ethernet_frame *frame, uint8_t flags, struct reader bytes);
struct reading frame_read(const struct ethernet_frame *frame, bool from_stack);
struct packet packet_read(struct reader bytes);

void policy_install(void);
bool policy_is_own_rloc(const struct address *address);
bool policy_is_own_source(const struct address *address);
bool policy_accepts_sender(const struct reading *reading);
bool policy_is_link_signalling(const struct packet *packet);
bool policy_is_for_daemon(const struct packet *packet, enum test_list list);
/* This is true only for the plainest packets that the node has asked for. */
bool policy_must_deliver(const struct reading *reading);

void node_init(void);
void node_configure(uint8_t flags);
/* This is false if the kernel will not run so short a frame. */
bool node_run(enum hook hook, const struct ethernet_frame *frame, struct passage *passage);
/* This runs a frame as a miss that the daemon gives back. */
bool node_release(const struct ethernet_frame *frame, bool from_stack, struct passage *passage);

#include "tests/bpf/harness.h"

#include "wire/ip.h"

void harness_init(void)
{
	if (!fixture_init())
		cr_skip_test("this needs root");
}

void harness_clear(void)
{
	programs_unload(&programs);
}

struct outcome run(enum hook hook, struct bytes frame)
{
	struct outcome outcome = {};
	struct bpf_test_run_opts options = {
		.sz = OPTIONS_UP_TO(struct bpf_test_run_opts, batch_size),
		.data_in = frame.data,
		.data_out = outcome.frame.data,
		.data_size_in = (uint32_t)frame.length,
		.data_size_out = sizeof(outcome.frame.data),
	};

	cr_assert_eq(bpf_prog_test_run_opts(program_of(hook), &options), 0);
	outcome.verdict = (int)options.retval;
	outcome.frame.length = options.data_size_out;
	return outcome;
}

uint64_t reason_count(enum reason reason)
{
	uint64_t count;

	programs_sum(&programs, programs.map.reasons, &reason, &count, sizeof(count));
	return count;
}

void mend_ipv4(struct bytes *frame, size_t offset)
{
	struct writer header = { .start = frame->data + offset,
				 .length = (size_t)(frame->data[offset] & 0xf) * 4 };

	patch_u16(&header, 10, 0);
	patch_u16(&header, 10, ip_checksum(header.start, header.length));
}

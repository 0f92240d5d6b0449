#include "tests/support/bytes.h"

#include <net/ethernet.h>
#include <pcap.h>
#include <unistd.h>

struct bytes hex(const char *digits)
{
	struct bytes bytes = {};

	for (; *(digits += strspn(digits, " ")); digits += 2) {
		cr_assert(digits[1]);
		cr_assert(bytes.length < sizeof(bytes.data));
		bytes.data[bytes.length++] =
			(uint8_t)strtoul((char[]){ digits[0], digits[1], 0 }, NULL, 16);
	}
	return bytes;
}

void assert_bytes(struct reader actual, const char *pattern)
{
	char shown[4097] = "", wanted[4097] = "";
	size_t length = 0;

	for (size_t i = 0; i < MIN(actual.left, sizeof(shown) / 2); i++)
		snprintf(shown + 2 * i, 3, "%02x", actual.next[i]);
	for (; *pattern && length < sizeof(wanted) - 1; pattern++) {
		if (*pattern == ' ')
			continue;
		wanted[length] = *(*pattern == '.' ? &shown[length] : pattern);
		length++;
	}
	cr_assert_str_eq(shown, wanted, "\n   got %s\nwanted %s", shown, wanted);
}

struct address ip(const char *text)
{
	struct address address = {};

	cr_assert(strcmp(text, "*") == 0 || address_parse(text, &address), "%s", text);
	return address;
}

struct prefix net(const char *text)
{
	struct prefix prefix;

	cr_assert(prefix_parse(text, &prefix), "%s", text);
	return prefix;
}

struct sg sg_of(const char *source, const char *group)
{
	return (struct sg){ .instance = 0, .source = ip(source), .group = ip(group) };
}

struct eid entry_of(const char *sources, const char *groups)
{
	return (struct eid){ .instance = 0,
			     .prefix = net(sources),
			     .group = groups ? net(groups) : (struct prefix){} };
}

bool capture_frame(const char *name, uint32_t number, struct frame *frame)
{
	const char *folder = getenv("LISPCAST_CAPTURES") ?: "../shared/captures";
	char path[1024], error[PCAP_ERRBUF_SIZE];
	struct pcap_pkthdr *header;
	duration_t first = 0;
	const uint8_t *data;
	pcap_t *capture;
	uint32_t seen = 0;

	if (access(folder, F_OK))
		cr_skip_test("there are no captures; LISPCAST_CAPTURES names their folder");
	snprintf(path, sizeof(path), "%s/%s.pcap", folder, name);
	capture = pcap_open_offline(path, error);
	cr_assert(capture, "%s", error);
	for (; seen < number && pcap_next_ex(capture, &header, &data) == 1; seen++) {
		const duration_t time = header->ts.tv_sec * SECOND + header->ts.tv_usec;

		first = seen ? first : time;
		frame->time = time - first;
		frame->bytes.length = MIN(header->caplen, sizeof(frame->bytes.data));
		memcpy(frame->bytes.data, data, frame->bytes.length);
	}
	pcap_close(capture);
	return seen == number;
}

struct reader frame_ip_packet(const struct frame *frame)
{
	return reader_of(frame->bytes.data + ETH_HLEN, frame->bytes.length - ETH_HLEN);
}

#include "os/ethtool.h"

#include <errno.h>
#include <fnmatch.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#define FEATURE_BLOCKS 8
#define FEATURES_MAX ((size_t)FEATURE_BLOCKS * 32)

/* The kernel's structures end in arrays of no length. */
#define WITH_ROOM(type, bytes)                        \
	union {                                       \
		type head;                            \
		uint8_t room[sizeof(type) + (bytes)]; \
	}

struct features {
	uint32_t blocks;
	uint32_t changeable[FEATURE_BLOCKS];
	uint32_t active[FEATURE_BLOCKS];
};

static int ask(const char *link, void *command)
{
	const int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	struct ifreq request = { .ifr_data = command };
	int result;

	if (fd < 0)
		return -errno;
	strlcpy(request.ifr_name, link, sizeof(request.ifr_name));
	result = ioctl(fd, SIOCETHTOOL, &request) < 0 ? -errno : 0;
	close(fd);
	return result;
}

struct text ethtool_driver(const char *link)
{
	struct ethtool_drvinfo info = { .cmd = ETHTOOL_GDRVINFO };

	ask(link, &info);
	return text_format("%.*s", (int)sizeof(info.driver), info.driver);
}

uint32_t ethtool_transmit_ring(const char *link)
{
	struct ethtool_ringparam rings = { .cmd = ETHTOOL_GRINGPARAM };

	return ask(link, &rings) ? 0 : rings.tx_pending;
}

static int find_features(const char *link, const char *pattern, struct features *matches)
{
	WITH_ROOM(struct ethtool_gstrings, FEATURES_MAX * ETH_GSTRING_LEN) names = {};
	WITH_ROOM(struct ethtool_gfeatures,
		  FEATURE_BLOCKS * sizeof(struct ethtool_get_features_block))
	state = {};
	int result;

	*matches = (struct features){};
	state.head.cmd = ETHTOOL_GFEATURES;
	state.head.size = FEATURE_BLOCKS;
	result = ask(link, &state);
	if (result || state.head.size > FEATURE_BLOCKS)
		return result ?: -E2BIG;
	names.head.cmd = ETHTOOL_GSTRINGS;
	names.head.string_set = ETH_SS_FEATURES;
	result = ask(link, &names);
	matches->blocks = state.head.size;
	for (size_t i = 0; i < names.head.len && !result; i++) {
		const struct ethtool_get_features_block *block = &state.head.features[i / 32];

		if (fnmatch(pattern, (const char *)&names.head.data[i * ETH_GSTRING_LEN], 0) == 0) {
			matches->changeable[i / 32] |= block->available & 1U << i % 32;
			matches->active[i / 32] |= block->active & 1U << i % 32;
		}
	}
	return result;
}

bool ethtool_any_feature_on(const char *link, const char *pattern)
{
	struct features matches;
	uint32_t active = 0;

	find_features(link, pattern, &matches);
	for (uint32_t i = 0; i < matches.blocks; i++)
		active |= matches.active[i];
	return active;
}

int ethtool_set_features(const char *link, const char *pattern, bool on)
{
	WITH_ROOM(struct ethtool_sfeatures,
		  FEATURE_BLOCKS * sizeof(struct ethtool_set_features_block))
	change = {};
	struct features matches;
	const int result = find_features(link, pattern, &matches);

	if (result)
		return result;
	change.head.cmd = ETHTOOL_SFEATURES;
	change.head.size = matches.blocks;
	for (uint32_t i = 0; i < matches.blocks; i++) {
		change.head.features[i].valid = matches.changeable[i];
		change.head.features[i].requested = on ? matches.changeable[i] : 0;
	}
	return ask(link, &change);
}

#include "membership/kernel_lists.h"

#include <ctype.h>

#include "base/number.h"
#include "base/table.h"

#define WORDS_MAX 6

struct line {
	char text[256];
	const char *words[WORDS_MAX]; /* "" after the last word */
	bool is_indented;
};

struct source_count {
	struct address address;
	uint32_t including;
	uint32_t excluding;
};

struct joined_group {
	struct address key;
	UT_hash_handle hh;
	uint32_t sockets;
	ARRAY(struct source_count) sources;
};

static bool next_line(const char **text, struct line *line)
{
	const size_t length = strcspn(*text, "\n"), kept = MIN(length, sizeof(line->text) - 1);
	char *rest;

	if (!**text)
		return false;
	memcpy(line->text, *text, kept);
	line->text[kept] = '\0';
	*text += length + ((*text)[length] == '\n');
	line->is_indented = *line->text == '\t';
	for (size_t i = 0; i < WORDS_MAX; i++)
		line->words[i] = strtok_r(i ? NULL : line->text, " \t", &rest) ?: "";
	return true;
}

static uint32_t number_of(const char *word)
{
	uint32_t number = 0;

	return number_parse(word, UINT32_MAX, &number) ? number : 0;
}

/*
 * The result has no family unless the word is exactly the hexadecimal digits of one address,
 * perhaps after "0x".
 */
static struct address address_of(const char *word, enum family family)
{
	struct address address = { .family = family };

	word += strncmp(word, "0x", 2) == 0 ? 2 : 0;
	if (strlen(word) != 2 * family_bytes(family))
		return (struct address){};
	for (size_t i = 0; i < family_bytes(family); i++, word += 2) {
		if (!isxdigit((unsigned char)word[0]) || !isxdigit((unsigned char)word[1]))
			return (struct address){};
		address.bytes[i] = (uint8_t)strtoul((char[]){ word[0], word[1], '\0' }, NULL, 16);
	}
	return address;
}

/* /proc/net/igmp alone prints the address as a number in this machine's byte order. */
static struct address igmp_group_of(const char *word)
{
	const struct address digits = address_of(word, FAMILY_IPV4);
	const uint32_t number = (uint32_t)digits.bytes[0] << 24 | (uint32_t)digits.bytes[1] << 16 |
				(uint32_t)digits.bytes[2] << 8 | digits.bytes[3];

	return address_from_bytes(FAMILY_IPV4, &number);
}

static void add_group(struct joined_group **groups, struct address address, const char *sockets)
{
	struct joined_group *group;

	if (!address_is_multicast(&address) || !number_of(sockets) || TABLE_FIND(*groups, &address))
		return;
	group = NEW(struct joined_group);
	*group = (struct joined_group){ .key = address, .sockets = number_of(sockets) };
	TABLE_ADD(*groups, group);
}

/* In IPv4 a link's groups follow its own line, indented. In IPv6 each line names the link. */
static struct joined_group *read_groups(const struct kernel_lists *lists, uint32_t ifindex)
{
	const char *text = lists->groups;
	struct joined_group *groups = NULL;
	bool is_our_link = false;
	struct line line;

	while (next_line(&text, &line)) {
		if (!line.is_indented)
			is_our_link = number_of(line.words[0]) == ifindex;
		if (is_our_link && lists->family == FAMILY_IPV6)
			add_group(&groups, address_of(line.words[2], FAMILY_IPV6), line.words[3]);
		else if (is_our_link && line.is_indented)
			add_group(&groups, igmp_group_of(line.words[0]), line.words[1]);
	}
	return groups;
}

static void read_sources(const struct kernel_lists *lists, uint32_t ifindex,
			 struct joined_group *groups)
{
	const char *text = lists->sources;
	struct line line;

	while (next_line(&text, &line)) {
		const struct address address = address_of(line.words[2], lists->family);
		const struct source_count source = { .address = address_of(line.words[3],
									   lists->family),
						     .including = number_of(line.words[4]),
						     .excluding = number_of(line.words[5]) };
		struct joined_group *group = TABLE_FIND(groups, &address);

		if (group && number_of(line.words[0]) == ifindex && source.address.family &&
		    address_is_unicast(&source.address))
			ARRAY_APPEND(&group->sources, source);
	}
}

static bool takes_any_source(const struct joined_group *group)
{
	uint64_t inclusions = 0;

	FOR_EACH(source, &group->sources) {
		if (source->excluding)
			return true;
		if (source->including >= group->sockets)
			return false;
		inclusions += source->including;
	}
	/*
	 * If there are inclusions enough for every socket we cannot tell. For an SSM group, it is
	 * then likely that every socket names its sources.
	 */
	return inclusions < group->sockets || !address_is_ssm_group(&group->key);
}

static void add_memberships(const struct joined_group *group, membership_list_t *memberships)
{
	if (takes_any_source(group))
		ARRAY_APPEND(memberships, (struct membership){ .group = group->key,
							       .interest = INTEREST_WANTED });
	FOR_EACH(source, &group->sources)
		if (source->including || source->excluding >= group->sockets)
			ARRAY_APPEND(memberships,
				     (struct membership){ .group = group->key,
							  .source = source->address,
							  .interest = source->including
									      ? INTEREST_WANTED
									      : INTEREST_BLOCKED });
}

void kernel_lists_read(const struct kernel_lists *lists, uint32_t ifindex,
		       membership_list_t *memberships)
{
	struct joined_group *groups = read_groups(lists, ifindex);

	read_sources(lists, ifindex, groups);
	TABLE_FOR_EACH(group, groups) {
		add_memberships(group, memberships);
		ARRAY_CLEAR(&group->sources);
	}
	TABLE_FREE(groups);
}

bool kernel_lists_have_filter(const struct kernel_lists *lists, uint32_t ifindex)
{
	const char *text = lists->sources;
	struct line line;

	while (next_line(&text, &line))
		if (number_of(line.words[0]) == ifindex)
			return true;
	return false;
}

/* What the lab's small programs share. Their arguments are NAME=VALUE words. */
#pragma once

#include <err.h>
#include <net/if.h>
#include <netinet/in.h>
#include <signal.h>
#include <stdio.h>

#include "base/number.h"
#include "os/loop.h"
#include "os/socket.h"

static char *const *tool_words;
static volatile sig_atomic_t tool_stopping;

static inline void tool_on_signal(UNUSED int number)
{
	tool_stopping = 1;
}

static inline void tool_start(char *const *argv)
{
	const struct sigaction stop = { .sa_handler = tool_on_signal };

	tool_words = argv + 1;
	sigaction(SIGTERM, &stop, NULL);
}

/* If an option is given twice, the last value wins. */
static inline const char *text_option(const char *name, const char *fallback)
{
	for (char *const *word = tool_words; *word; word++)
		if (strncmp(*word, name, strlen(name)) == 0 && (*word)[strlen(name)] == '=')
			fallback = *word + strlen(name) + 1;
	return fallback;
}

static inline uint32_t number_option(const char *name, uint32_t fallback)
{
	const char *text = text_option(name, NULL);

	if (text && !number_parse(text, UINT32_MAX, &fallback))
		errx(2, "%s is not a number", name);
	return fallback;
}

/* The address has no family if the option is absent, empty or "*". */
static inline struct address address_option(const char *name)
{
	const char *text = text_option(name, "");
	struct address address = {};

	if (*text && *text != '*' && !address_parse(text, &address))
		errx(2, "%s is not an address", name);
	return address;
}

/* "any" leaves the choice to the kernel's routes. */
static inline uint32_t link_option(const char *name, const char *fallback)
{
	const uint32_t ifindex = if_nametoindex(text_option(name, fallback));

	if (!ifindex && strcmp(text_option(name, fallback), "any") != 0)
		err(2, "%s", name);
	return ifindex;
}

static inline int must(int result, const char *what)
{
	if (result < 0)
		err(1, "%s", what);
	return result;
}

static inline struct sockaddr_storage socket_address(const struct address *address, uint32_t port)
{
	union {
		struct sockaddr_storage any;
		struct sockaddr_in ipv4;
		struct sockaddr_in6 ipv6;
	} result = {};

	result.ipv4 =
		(struct sockaddr_in){ .sin_family = (sa_family_t)family_domain(address->family),
				      .sin_port = htons((uint16_t)port) };
	if (address->family == FAMILY_IPV6 &&
	    (address_is_link_local(address) ||
	     (address_is_multicast(address) && !address_is_routable_group(address))))
		result.ipv6.sin6_scope_id = link_option("dev", "eth0");
	if (address->family == FAMILY_IPV6)
		memcpy(&result.ipv6.sin6_addr, address->bytes, sizeof(result.ipv6.sin6_addr));
	else
		memcpy(&result.ipv4.sin_addr, address->bytes, sizeof(result.ipv4.sin_addr));
	return result.any;
}

/* This returns the address that lies `steps` further on. */
static inline struct address address_plus(struct address address, uint32_t steps)
{
	for (size_t i = family_bytes(address.family); i--; steps >>= 8) {
		steps += address.bytes[i];
		address.bytes[i] = (uint8_t)steps;
	}
	return address;
}

/* A datagram is its sequence number and then bytes that follow from it. */
static inline void fill_datagram(uint8_t *bytes, size_t length, uint32_t sequence)
{
	for (size_t i = 0; i < length; i++)
		bytes[i] = (uint8_t)(sequence + i + (i >> 8) * 7);
	memcpy(bytes, &sequence, MIN(length, sizeof(sequence)));
}

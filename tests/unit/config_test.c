#include <fcntl.h>
#include <glob.h>
#include <unistd.h>

#include "config/config.h"
#include "config/parser.h"
#include "config/text.h"
#include "tests/support/bytes.h"

#define XTR "[interface eth1]\n[map-server 192.0.2.100]\n"

static struct config config;
static struct config_error error;

static void clear(void)
{
	config_clear(&config);
}

TestSuite(config, .fini = clear);

static bool parse_bytes(const void *bytes, size_t length)
{
	config_clear(&config);
	return config_parse(bytes, length, "folder/test.conf", &config, &error);
}

static bool parse(const char *text)
{
	return parse_bytes(text, strlen(text));
}

/* The caller frees it. */
static char *printed(void)
{
	char *text;
	size_t length;
	FILE *out = open_memstream(&text, &length);

	config_print(&config, out);
	fclose(out);
	return text;
}

Test(config, defaults_follow_from_the_name_and_the_servers)
{
	cr_assert(parse("[node]\nname = blue\n" XTR "key = k"), "%s", error.cause);
	cr_expect_str_eq(config.control_socket, "/run/lispcast/blue/control.sock");
	cr_expect_str_eq(config.state_dir, "/var/lib/lispcast/blue");
	cr_expect_str_eq(config.pin_dir, "/sys/fs/bpf/lispcast/blue");
	cr_expect(config.roles == ROLE_XTR);
	cr_expect(config.datapath.mode == DATAPATH_AUTO);
	cr_expect(address_equal(config.xtr.resolvers.items, &config.xtr.servers.items[0].address));
	cr_expect_eq(config.membership.query_interval, 125 * SECOND);
	cr_expect_eq(config.xtr.servers.items[0].keys.keys[0].algorithm, AUTH_HMAC_SHA256);
}

Test(config, a_key_is_taken_as_written)
{
	static const char *const cases[][2] = {
		{ "key = a#b;c", "a#b;c" },
		{ "key = abc #def", "abc" },
		{ "key = \"a #b\" ; why", "a #b" },
		{ "key=' x '", " x " },
		{ "key = it's ; isn't it", "it's" },
		{ "KEY: a=b:c", "a=b:c" },
		{ "\t  key = p\xc3\xa4ss", "p\xc3\xa4ss" },
	};

	for (size_t i = 0; i < LENGTH_OF(cases); i++) {
		cr_assert(parse(text_format(XTR "%s", cases[i][0]).text), "%s: %s", cases[i][0],
			  error.cause);
		cr_expect_str_eq(config.xtr.servers.items[0].keys.keys[0].secret, cases[i][1]);
	}
}

Test(config, a_file_means_the_same_however_it_was_saved)
{
	static const char clean[] =
		"[interface eth1]\neid-prefix = 10.1.0.0/24, fd00::/64\n[map-server 192.0.2.100]\nkey = k\n";
	static const char *const variants[] = {
		"\xef\xbb\xbf[interface eth1]\r\neid-prefix = 10.1.0.0/24, fd00::/64\r\n[map-server 192.0.2.100]\r\nkey = k",
		"[ Interface  eth1 ] ; caf\xe9\r  EID-Prefix=\"10.1.0.0/24\"\r    eid-prefix = FD00::/64,\r[MAP-SERVER \"192.0.2.100\"]\rkey\xc2\xa0=\xc2\xa0k\r",
	};
	uint8_t wide[2 * sizeof(clean) + 2] = { 0xff, 0xfe };
	char *wanted, *got;

	cr_assert(parse(clean));
	wanted = printed();
	for (size_t i = 0; clean[i]; i++)
		wide[2 + 2 * i] = (uint8_t)clean[i];
	for (size_t i = 0; i <= LENGTH_OF(variants); i++) {
		cr_assert(i < LENGTH_OF(variants) ? parse(variants[i])
						  : parse_bytes(wide, sizeof(wide) - 2),
			  "%zu: %s", i, error.cause);
		got = printed();
		cr_expect_str_eq(got, wanted);
		cr_expect_str_eq(config.xtr.servers.items[0].keys.keys[0].secret, "k");
		free(got);
	}
	free(wanted);
}

Test(config, a_mistake_has_its_line_and_cause_and_never_the_secret)
{
	static const struct {
		const char *text;
		uint32_t line;
		const char *cause;
	} cases[] = {
		{ "[node]\n\nrole = xtr", 3, "did you mean 'roles'" },
		{ "[node]\nside = core", 2, "it belongs in [interface]" },
		{ "[nodes]", 1, "did you mean [node]" },
		{ "[interface]", 1, "[interface NAME]" },
		{ "name = x", 1, "needs a section" },
		{ "[node]\nname = ../x", 2, "only letters" },
		{ "[node]\ndatapath = fast", 2, "auto, xdp, tc" },
		{ "[node]\nname = a\n[node]\nname = b", 4, "already set on line 2" },
		{ "[node]\nrloc = 239.1.1.1", 2, "unicast" },
		{ "[interface a]\neid-prefix = 10.1.0.1/24", 2, "did you mean 10.1.0.0/24" },
		{ "[interface a]\ninstance-id = 16777216", 2, "from 0 to 16777215" },
		{ "[map-server 192.0.2.300]", 1, "IP address" },
		{ "[overlay-pim]\nreceiver-rloc = 224.0.0.5", 2, "routable address or group" },
		{ "[overlay-pim]\ngroups = 232.0.0.0/8", 2, "signaling = pim" },
		{ "[overlay-pim]\nreceiver-rloc = 232.0.0.1\ntransport = unicast", 3,
		  "transport = multicast" },
		{ "[overlay-pim]\nunderlay-mapping = range", 2, "needs an underlay-range" },
		{ XTR, 2, "needs a key" },
		{ XTR "key hunter2", 3, "expected 'key = value'" },
		{ XTR "key hunter2=x", 3, "expected '=' after key" },
		{ XTR "key = #hunter2", 3, "needs quotes" },
		{ XTR "key = \"hunter2", 3, "never closed" },
		{ XTR "key = \xe2\x80\x9chunter2\xe2\x80\x9d", 3, "typographic" },
		{ XTR "key = hunter2\xe4", 3, "not UTF-8" },
		{ XTR "key = hunter2\nkey = hunter2", 2, "needs a key-id for each" },
		{ XTR "key = hunter2\nkey-id = 1, 1", 4, "given twice" },
		{ XTR "key = hunter2\ndialect = lispers.net\nauth = hmac-sha256-hkdf", 5,
		  "no HKDF" },
		{ XTR "key-file = absent", 3, "folder/absent: No such file" },
		{ XTR "key = hunter2\n[interface eth1]", 4, "already on line 1" },
		{ XTR "key = hunter2\n[site a]", 4, "add map-server to roles" },
		{ XTR "key = hunter2\n[membership]\nquery-interval = 5s", 5,
		  "longer than query-response" },
		{ XTR "key = hunter2\n[host]\naddress = 10.99.0.1/24\ninterface = eth0", 6,
		  "leave out address or interface" },
		{ XTR "key = hunter2\n[host]\ninterface = eth0:1", 5,
		  "cannot be the name of a link" },
		{ XTR "key = hunter2\n[host]\nroutes = 0.0.0.0/0", 5, "into the overlay" },
		{ XTR "key = hunter2\n[metrics]", 4, "needs listen" },
		{ XTR "key = hunter2\n[host]\naddress = 192.0.2.7/24", 5,
		  "route Map-Server 192.0.2.100 into the overlay" },
		{ "[host]\naddress = 239.1.1.1/24", 2, "unicast" },
		{ "[metrics]\nlisten = ::1:80", 2, "[::1]:9342" },
		{ "[interface lispcast0]", 1, "[host] makes" },
		{ "[map-server 192.0.2.1]\nkey = hunter2", 1, "side = site" },
		{ "[node]\nroles = map-server", 2, "[site NAME]" },
		{ "[node]\nroles = map-server\n[site a]\nkey = hunter2\n[site b]\nkey = hunter2\ndialect = lispers.net",
		  7, "another dialect" },
		{ XTR "key = hunter2\n[lisp-sec 192.0.2.100]\nkey = hunter2", 5,
		  "a key of its own" },
		{ "[node]\nroles = map-server\n[authority a]\neid-prefix = 10.0.0.0/8\n"
		  "[delegation b]\nkind = node\neid-prefix = 10.1.0.0/16\nto = 192.0.2.1\n"
		  "[delegation c]\neid-prefix = 10.1.1.0/24\nto = 192.0.2.2",
		  10, "lies in [delegation b]" },
	};

	for (size_t i = 0; i < LENGTH_OF(cases); i++) {
		cr_assert_not(parse(cases[i].text), "%s", cases[i].text);
		cr_expect(error.line == cases[i].line, "%s\n%u: %s", cases[i].text, error.line,
			  error.cause);
		cr_expect(strstr(error.cause, cases[i].cause), "%s\n%u: %s", cases[i].text,
			  error.line, error.cause);
		cr_expect_null(strstr(error.cause, "hunter2"));
	}
}

Test(config, a_long_line_is_read_whole)
{
	char text[40000] =
		"[node]\nroles = map-server\n[site many]\nkey = k\neid-prefix = 10.0.0.0/24";

	for (uint32_t i = 1; i < 2000; i++)
		strlcat(text, text_format(", 10.%u.%u.0/24", i / 256, i % 256).text, sizeof(text));
	cr_assert(parse(text), "%s", error.cause);
	cr_assert_eq(config.mapping.sites.items[0].prefixes.count, 2000);
}

Test(config, a_key_file_holds_one_line)
{
	char path[] = "/tmp/lispcast-key.XXXXXX";
	const int fd = mkstemp(path);
	bool parsed;

	cr_assert(fd >= 0);
	cr_assert(write(fd, "a #secret\r\n", 11) == 11);
	parsed = parse(text_format(XTR "key-file = %s", path).text);
	close(fd);
	unlink(path);
	cr_assert(parsed, "%s", error.cause);
	cr_assert_str_eq(config.xtr.servers.items[0].keys.keys[0].secret, "a #secret");
}

Test(config, an_endless_file_is_refused)
{
	cr_assert_not(config_load("/dev/zero", &config, &error));
	cr_assert(strstr(error.cause, "larger than 4 MiB"));
}

/* The examples come without their key files, so each is read as if it lay in a folder of keys. */
static void load_example(const char *path)
{
	static const char *const key_files[] = { "lispcast.key", "lisp-sec.key" };
	char folder[] = "/tmp/lispcast-keys.XXXXXX";
	size_t length;
	uint8_t *bytes = file_read(path, CONFIG_SIZE_MAX, &length);
	bool loaded;

	cr_assert(bytes);
	cr_assert(mkdtemp(folder));
	cr_assert_null(memmem(bytes, length, "\nkey =", 6), "%s has a key for all to read", path);
	for (size_t i = 0; i < LENGTH_OF(key_files); i++) {
		const int fd = creat(text_format("%s/%s", folder, key_files[i]).text, 0600);

		cr_assert_gt(dprintf(fd, "hunter2-%zu\n", i), 0);
		close(fd);
	}
	config_clear(&config);
	loaded = config_parse(bytes, length, text_format("%s/example.conf", folder).text, &config,
			      &error);
	for (size_t i = 0; i < LENGTH_OF(key_files); i++)
		unlink(text_format("%s/%s", folder, key_files[i]).text);
	rmdir(folder);
	free(bytes);
	cr_assert(loaded, "%s:%u: %s", path, error.line, error.cause);
}

Test(config, the_examples_load_and_what_is_printed_parses_to_the_same)
{
	glob_t examples;

	cr_assert_eq(glob("docs/examples/*.conf", 0, NULL, &examples), 0);
	for (size_t i = 0; i < examples.gl_pathc; i++) {
		char *first, *second, *keyed, digit = '0';

		load_example(examples.gl_pathv[i]);
		first = printed();
		cr_assert_null(strstr(first, "hunter2"));
		/* All keys print as "(hidden)", but some must differ for the text to parse. */
		keyed = strdup(first);
		for (char *key = keyed; (key = strstr(key, "(hidden)"));)
			*key = digit++;
		cr_assert(parse(keyed), "%u: %s", error.line, error.cause);
		free(keyed);
		second = printed();
		cr_assert_str_eq(first, second);
		free(first);
		free(second);
	}
	globfree(&examples);
}

Test(config, the_parser_has_room_for_every_key_of_a_section)
{
	for (size_t i = 0; i < SECTION_COUNT; i++)
		for (size_t k = 0; sections[i].keys[k].name; k++)
			cr_assert_lt(k, SECTION_KEYS_MAX);
}

#include "lan/session.h"

static uint64_t new_challenge(struct world *world)
{
	return world->random(world) ?: 1;
}

void session_init(struct twin_session *session, struct world *world)
{
	*session = (struct twin_session){ .challenge = new_challenge(world),
					  .proven_until = LONG_AGO,
					  .keyed_until = LONG_AGO,
					  .released_until = LONG_AGO };
}

static void add_key(struct heartbeat_keys *keys, const char *secret)
{
	for (uint32_t i = 0; i < keys->count; i++)
		if (strcmp(keys->secrets[i], secret) == 0)
			return;
	if (keys->count < HEARTBEAT_KEYS_MAX)
		keys->secrets[keys->count++] = secret;
}

struct heartbeat_keys session_keys(const struct xtr_settings *settings)
{
	struct heartbeat_keys keys = {};

	FOR_EACH(server, &settings->servers)
		for (uint32_t i = 0; i < server->keys.count; i++)
			add_key(&keys, server->keys.keys[i].secret);
	return keys;
}

/*
 * The guard outlasts one lost heartbeat. It ends before the twin would count as dead, so a change
 * of key or a rollback hands nothing over.
 */
static struct instant end_of_guard(const struct identity *identity, const struct heartbeat *heard,
				   struct instant now)
{
	return heard->kind == HEARTBEAT_GOODBYE
		       ? LONG_AGO
		       : instant_add(now, identity->settings->twin_holdtime / 8 * 5);
}

enum session_verdict session_receive(struct twin_session *session, const struct identity *identity,
				     const struct message *message, const struct heartbeat *heard,
				     struct instant now)
{
	const struct heartbeat_seal *seal = &heard->seal;
	const bool is_first_use = heartbeat_meets_challenge(message, seal, session->challenge);
	const struct heartbeat_keys keys = session_keys(identity->settings);

	if (!is_first_use && !heartbeat_meets_challenge(message, seal, session->used_challenge))
		return seal->has_proof && session->used_challenge ? SESSION_UNPROVEN
								  : SESSION_OPENING;
	if (!is_first_use && (heard->run != session->run || seal->sequence <= session->sequence))
		return SESSION_REPLAYED;
	if (heartbeat_has_key(message, seal, &keys))
		session->keyed_until = end_of_guard(identity, heard, now);
	else if (instant_before(now, session->keyed_until))
		return SESSION_KEYLESS;
	if (is_first_use) {
		session->used_challenge = session->challenge;
		session->challenge = new_challenge(identity->world);
	}
	session->their_challenge = seal->challenge;
	session->run = heard->run;
	session->sequence = seal->sequence;
	session->proven_until = end_of_guard(identity, heard, now);
	session->released_until = LONG_AGO;
	return SESSION_ACCEPTED;
}

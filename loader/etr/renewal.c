/* Twins must know within seconds which of them can register, so they check more often than others.
 */
#include "etr/registrar.h"

#define PROBE_SPACING (500 * MILLISECOND)

struct instant registrar_confirmed_at(const struct registrar *registrar, const struct eid *prefix)
{
	const struct registration *registration = TABLE_FIND(registrar->registrations, prefix);

	return registration && registration->acknowledged ? registrar->last_answer : LONG_AGO;
}

/*
 * A probe is enough for a lispcast server, whose run changes with its sites. The first repeats of a
 * prefix keep their pace, since their number tells a refusal from a slow answer.
 */
void registrar_renew(struct registrar *registrar, const struct eid *prefix, struct instant now)
{
	struct registration *registration = TABLE_FIND(registrar->registrations, prefix);
	struct schedule *schedule = &registrar->identity->world->schedule;

	if (!registration || !registration->wanted || registration->queue)
		return;
	if (registration->acknowledged && registrar->server_run &&
	    registrar->state == SERVER_ANSWERS)
		timer_hasten(schedule, &registrar->contact_timer,
			     instant_add(now, registrar->probes ? PROBE_SPACING : 0));
	else if (!registration->sends || registration->sends > REGISTER_PATIENCE + 1 ||
		 registrar->state == SERVER_SILENT)
		timer_hasten(schedule, &registration->timer, now);
}

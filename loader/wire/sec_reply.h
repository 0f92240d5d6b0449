/* LISP-SEC in a Map-Reply (RFC 9303 §6.2, §6.7 to §6.9): the EID HMAC, and the packet's. */
#pragma once

#include "wire/message.h"

/* Of one with a single EID. */
#define EID_AD_MAX 96

enum sec_verdict {
	SEC_AUTHENTIC,
	SEC_UNSIGNED,
	SEC_ALTERED,
	SEC_OVERCLAIMED,
};

/*
 * What a Map-Server hands an ETR: a derived key,
 * and its word for one prefix, which goes into `eid_ad`.
 */
struct protection sec_delegate(const struct protection *asked, const struct eid *prefix,
			       bool some_cannot_sign, struct writer *eid_ad);
/*
 * Both finish a Map-Reply; a plain one if the protection is NULL.
 * It is empty if there was no room.
 */
struct reader sec_finish_as_etr(struct builder *builder, const struct protection *delegated);
struct reader sec_finish_as_proxy(struct builder *builder, const struct protection *asked,
				  bool some_cannot_sign);
enum sec_verdict sec_check(const struct message *reply, const struct protection *asked);

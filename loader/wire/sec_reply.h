/* LISP-SEC in a Map-Reply (RFC 9303 §6.2, §6.7 to §6.9): the EID HMAC, and the packet's. */
#pragma once

#include "wire/message.h"

/* An EID-AD with a single EID is at most so long. */
#define EID_AD_MAX 96

enum sec_verdict {
	SEC_AUTHENTIC,
	SEC_UNSIGNED,
	SEC_ALTERED,
	SEC_OVERCLAIMED,
};

/*
 * The result is what a Map-Server hands an ETR: a derived key, and an EID-AD that vouches for one
 * prefix. The EID-AD is written into `eid_ad`.
 */
struct protection sec_delegate(const struct protection *asked, const struct eid *prefix,
			       bool some_cannot_sign, struct writer *eid_ad);
/*
 * Both functions finish a Map-Reply, which stays plain if the protection is NULL. The result is
 * empty if there was no room for the authentication data.
 */
struct reader sec_finish_as_etr(struct builder *builder, const struct protection *delegated);
struct reader sec_finish_as_proxy(struct builder *builder, const struct protection *asked,
				  bool some_cannot_sign);
enum sec_verdict sec_check(const struct message *reply, const struct protection *asked);

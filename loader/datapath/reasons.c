#include "datapath/reasons.h"

const struct counter_info reason_infos[REASON_COUNT] = {
#define X(constant, name, dropped, meaning) [REASON_##constant] = { name, dropped, meaning },
	REASONS(X)
#undef X
};

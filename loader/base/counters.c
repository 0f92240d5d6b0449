#include "base/counters.h"

const struct counter_info counter_infos[COUNTER_COUNT] = {
#define X(constant, name, dropped, meaning) [COUNTER_##constant] = { name, dropped, meaning },
	COUNTERS(X)
#undef X
};

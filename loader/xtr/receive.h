/* What an xTR's answers promise to those who ask. xtr.h declares the way in. */
#pragma once

/* A host lists so many of its addresses at most, when it is probed about the group of peers. */
#define PEER_ADDRESSES_MAX 4

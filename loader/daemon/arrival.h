/* The check that a datagram for one of LISP's ports has come by the underlay. */
#pragma once

#include "datapath/datapath.h"
#include "os/socket.h"

/*
 * The result is NULL if it has, and otherwise says what is wrong. `datapath` is NULL on a node that
 * is only a Map-Server. `may_be_our_own` says that one of our roles may have sent it to another.
 */
const char *arrival_fault(const struct datapath *datapath, const struct received *received,
			  bool may_be_our_own);

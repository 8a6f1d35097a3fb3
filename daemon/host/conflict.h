/* Where allowed-ips and the rest of the host's routing want the same addresses. */
#ifndef DAEMON_HOST_CONFLICT_H
#define DAEMON_HOST_CONFLICT_H

#include "libre/base/settings.h"

enum conflict_kind {
    CONFLICT_ENDPOINT,  /* a peer's endpoint stays outside */
    CONFLICT_CONNECTED, /* a network that the host is plugged into stays outside */
    CONFLICT_CEDED,     /* another overlay decides */
    CONFLICT_PREEMPTED, /* a rule of the host is tried first */
    CONFLICT_DNS,       /* name lookups stay outside for now */
    CONFLICT_RIVAL,     /* another route loses */
    CONFLICT_CARVED,    /* a part of a connected network goes into the overlay */
    CONFLICT_NO_POLICY, /* the kernel has only the main table for the subject's version of IP */
};

/* Without padding, so that memcmp() compares two. */
struct conflict {
    uint8_t kind;
    struct re_prefix subject;
    struct re_prefix allowed; /* the entry of allowed-ips around it, if any */
};

void conflict_log(const struct conflict *conflict);

#endif

/* A set of networks, which finds those around a given one. */
#ifndef DAEMON_HOST_NETWORKS_H
#define DAEMON_HOST_NETWORKS_H

#include "daemon/host/set.h"
#include "libre/base/settings.h"

struct networks {
    struct set set;           /* to be sorted between adding and searching */
    bool lengths[2][128 + 1]; /* that occur, in IPv4 and IPv6 */
};

#define NETWORKS_EMPTY ((struct networks){.set = SET_OF(struct re_prefix)})

/* Clears the bits past the length. */
void networks_add(struct networks *networks, struct re_prefix prefix);

/* The longest member that holds all of `inner`, or NULL. */
const struct re_prefix *networks_around(const struct networks *networks, struct re_prefix inner);

/* The same, but never `inner` itself. */
const struct re_prefix *networks_above(const struct networks *networks, struct re_prefix inner);

/* Whether a member shares an address with `other`. This may look at every member. */
bool networks_overlap(const struct networks *networks, const struct re_prefix *other);

bool networks_have_version(const struct networks *networks, uint8_t version);

/* The length of a single address. */
uint8_t network_full_length(uint8_t version);

/* Whether it is larger than any private range, and so stands for much of the Internet. */
bool network_is_wide(const struct re_prefix *network);

#endif

/* Says in words what is wrong, and on which host. `peer` is one of the peers in `stats`. */
#ifndef CTL_DIAGNOSIS_H
#define CTL_DIAGNOSIS_H

#include <jansson.h>

#include "ctl/human.h"

enum {
    DIAGNOSIS_SIDES = 2,
    DIAGNOSIS_STORE_MAX = 2,
    DIAGNOSIS_PORTS_MAX = 3,
};

struct diagnosis {
    struct phrase cause;  /* empty if nothing is wrong */
    struct phrase remedy; /* may be empty */
};

/* Why the peer is down. */
struct diagnosis diagnosis_of_state(const json_t *peer);

/* Why data does not go straight to the peer by UDP. */
struct diagnosis diagnosis_of_way(const json_t *peer);

/* The state of one of the peer's relays. It has a cause also if the relay is ready. */
struct diagnosis diagnosis_of_relay(const json_t *peer, const json_t *relay);

/* For a peer that is down and has no relay, where one might help. */
struct diagnosis diagnosis_of_lacking_relay(const json_t *peer);

/* Why one of the peer's deputies is not ready. */
struct diagnosis diagnosis_of_deputy(const json_t *stats, const json_t *peer, const json_t *deputy);

/* Why nothing passes though the peer is up. Returns how many: at most one for each host. */
size_t diagnosis_of_reach(const json_t *stats, const json_t *peer,
                          struct diagnosis diagnoses[DIAGNOSIS_SIDES]);

/* Why the configuration file is not what the daemon runs with. */
struct diagnosis diagnosis_of_file(const json_t *stats);

/* What is wrong with this host's store. Returns how many things. */
size_t diagnosis_of_store(const json_t *stats, struct diagnosis diagnoses[DIAGNOSIS_STORE_MAX]);

/* Why many of the pages that this host recalls for the peer come to nothing. */
struct diagnosis diagnosis_of_recalls(const json_t *stats, const json_t *peer);

/*
 * Whether a direction, "tx" or "rx", has carried enough to tell, and is more than the other's acks
 * or a deputy's last hop.
 */
bool diagnosis_has_enough(const json_t *peer, const char *direction);

/* Which ports make a direction mostly encrypted or compressed. Returns how many are named. */
size_t diagnosis_of_traffic(const json_t *peer, const char *direction,
                            struct diagnosis diagnoses[DIAGNOSIS_PORTS_MAX]);

/* Why else a direction saves little. */
struct diagnosis diagnosis_of_sent(const json_t *stats, const json_t *peer);
struct diagnosis diagnosis_of_received(const json_t *stats, const json_t *peer);

#endif

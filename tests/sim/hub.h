/*
 * One direction through a relay, with real envelopes on both hops.
 *
 *   sealer - hops[0] - opener -> turnstile -> sealer - hops[1] - opener
 *                      a rival ------^
 */
#ifndef TESTS_SIM_HUB_H
#define TESTS_SIM_HUB_H

#include "libre/link/opener.h"
#include "libre/link/sealer.h"
#include "libre/way/turnstile.h"
#include "tests/sim/line.h"

struct hop {
    struct re_sealer sealer;
    struct line line;
    struct re_opener opener;
};

struct hub {
    struct hop hops[2];
    struct re_turnstile turnstile;
    bool has_rival; /* another host floods the same peer, if the turnstile has a ceiling */
    struct re_counters counters;
    uint64_t forwarded;
    uint64_t turned_away;
};

/* On zeros. The delay is that of both hops together. */
void hub_open(struct hub *hub, struct chance *chance, re_time delay);
void hub_close(struct hub *hub);

void hub_put(struct hub *hub, struct re_bytes content, bool resent, bool ect, re_time now);

/* The next content to arrive, for the caller to free, or NULL. */
struct line_datagram *hub_take(struct hub *hub, re_time now);

#endif

/* A peer's part of the data plane, as the main thread sets it up. Call these only while paused. */
#ifndef DAEMON_DATA_LINK_H
#define DAEMON_DATA_LINK_H

#include "daemon/data/state.h"

/*
 * `position` is the peer's in the configuration. Links with one catalog must have one `lane`: any
 * number, which chooses the worker that receives for them. A link can be in the rota only if it
 * begins there. Returns NULL without memory.
 */
struct link *link_new(struct plane *plane, size_t position, uint16_t owner,
                      struct re_catalog *catalog, size_t lane, bool in_rota);
void link_free(struct link *link);

/* Takes up the plane's configuration. */
void link_configure(struct link *link, size_t position);

/* For this sender and those that follow it. The last two may be NULL, and must outlive their use.
 */
void link_set_detours(struct link *link, bool in_rota, struct re_trunk *trunk,
                      struct re_steering *steering);

/* For a peer that begins anew: no sessions, an empty history, and its old pages retired. */
bool link_restart(struct link *link);

/* Frames are dropped until the next session. Histories stay. */
void link_end_sessions(struct link *link);

/*
 * While a peer does not hear us, no MAC address leads to it, so that frames find any other way; and
 * each of its datagrams shows anew where to answer.
 */
void link_set_cut_off(struct link *link, bool cut_off);

/* Forgets all that was sent and received. It needs link_restart() afterwards. */
void link_flush(struct link *link);

/* Accepts datagrams under these keys from now on, and sets the name that the peer must use. */
bool link_accept_session(struct link *link, struct re_secrets *secrets, bool receipts, bool brief);

/*
 * Sends under these keys from now on. `guess` holds until the peer's datagrams show a route; it is
 * NULL if the session has come about through a relay.
 */
bool link_start_session(struct link *link, const struct re_secrets *secrets,
                        const struct udp_route *guess);

/* After a change of `ways.current`, or of what that stands for. */
void link_take_way(struct link *link);

/* Keeps the limits of the way in use true: after a change of `tx.ceiling`, and now and then. */
void link_review_limits(struct link *link, re_time now);

/* Replaces the stream with one on `descriptor`, which it takes over; or with none, for -1. */
void link_set_stream(struct link *link, int descriptor);

/* Adds what the stream's TCP has cost to the wire bytes. */
void link_count_stream(struct link *link);

struct re_mirror *link_mirror(const struct link *link);

#endif

/* This host as an origin: which peers may decode for which others, and which share a line. */
#ifndef DAEMON_PEERS_DEPUTIES_H
#define DAEMON_PEERS_DEPUTIES_H

#include "daemon/peers/state.h"

/* Whether the peer's sender would be in the rota, and so must be in the first worker. */
bool deputies_concern(const struct config *config, const struct config_peer *peer);

/* These three while paused. Without memory, a peer has no deputies. */
void deputies_configure(struct peers *peers);
void deputies_apply(struct peer *destination);
void deputies_dismiss(struct peer *peer);

struct deputy_figures {
    const char *name; /* NULL after the last */
    const char *state;
    uint64_t plain_bytes;
};

/* While paused. The caller frees the list, which is NULL without deputies or memory. */
struct deputy_figures *deputies_copy(const struct peer *destination, re_time now);
json_t *deputies_report(const struct deputy_figures *figures);

#endif

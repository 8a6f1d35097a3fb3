/* Trust domains. The plane must be paused. */
#ifndef DAEMON_PEERS_DOMAIN_H
#define DAEMON_PEERS_DOMAIN_H

#include "daemon/peers/state.h"

/* The group's domain; or for an empty name, a new one. Returns NULL without memory. */
struct domain *domain_join(struct peers *peers, const char *group);

/* After the member's link is freed. Accepts NULL. */
void domain_leave(struct peers *peers, struct domain *domain);

#endif

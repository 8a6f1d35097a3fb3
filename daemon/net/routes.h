/* Longest-prefix match. A table never changes, so any number of threads may read it. */
#ifndef DAEMON_NET_ROUTES_H
#define DAEMON_NET_ROUTES_H

#include "libre/base/settings.h"

struct route {
    struct re_prefix prefix;
    uint16_t value;
};

struct routes;

/* Copies `list`. Of equal prefixes the first counts. Returns NULL if memory runs out. */
struct routes *routes_new(const struct route *list, size_t count);
void routes_free(struct routes *routes);

/* `address` has 4 bytes for version 4, and 16 for version 6. Returns false if nothing matches. */
bool routes_lookup(const struct routes *routes, uint8_t version, const uint8_t *address,
                   uint16_t *value);

#endif

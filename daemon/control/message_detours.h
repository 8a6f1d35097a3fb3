/* The control messages about deputies, for message.c. */
#ifndef DAEMON_CONTROL_MESSAGE_DETOURS_H
#define DAEMON_CONTROL_MESSAGE_DETOURS_H

#include "common/config.h"
#include "daemon/control/members.h"

enum {
    MESSAGE_MENTIONS_MAX = CONFIG_PEERS_MAX,
};

/* What a deputy can do for a destination. */
enum offer_state {
    OFFER_PEER_AWAY,
    OFFER_READY,
    OFFER_UNWILLING,
};

/* In the order of the values, and ending in NULL. */
extern const char *const message_offer_states[];

/* A host in a list. It has no padding, so lists can be hashed. */
struct mention {
    uint64_t name;
    uint64_t state; /* these two only in an offer */
    uint64_t rate;
};

struct mention_list {
    const void *items; /* struct mention, not aligned */
    size_t count;
};

/* These return NULL without memory. */
json_t *message_write_hosts(const char *type, struct mention_list list);
json_t *message_write_offers(const char *type, struct mention_list list);
json_t *message_write_room(const char *type, const struct re_room *room);

/* `buffer` has RE_FILTER_MAX bytes. */
struct mention_list message_read_hosts(struct members *members, uint8_t *buffer);
struct mention_list message_read_offers(struct members *members, uint8_t *buffer);
struct re_room message_read_room(struct members *members);

#endif

/* The control messages about relays and streams, for message.c. */
#ifndef DAEMON_CONTROL_MESSAGE_WAYS_H
#define DAEMON_CONTROL_MESSAGE_WAYS_H

#include "common/config.h"
#include "daemon/control/members.h"
#include "libre/base/protocol.h"

enum {
    MESSAGE_SOUGHT_MAX = CONFIG_PEERS_MAX,
    MESSAGE_SIGHTED_ADDRESSES = 2,
    MESSAGE_CARRIED_MAX = 32 * 1024,
    MESSAGE_CALL_MAX = INT32_MAX,
};

struct key_list {
    const struct public_key *items;
    size_t count;
};

struct ways_wish {
    struct key_list relays; /* through which it would reach the other side */
    bool stream;            /* UDP does not serve it */
};

struct seek {
    struct key_list keys;
    struct sockaddr_storage address; /* its own, as it sees it; AF_UNSPEC for none */
};

/* What a relay can do for a host that is sought. */
enum relay_state {
    RELAY_PEER_AWAY,
    RELAY_READY,
    RELAY_NOT_A_RELAY,
    RELAY_UNKNOWN_PEER,
};

/* In the order of the values, and ending in NULL. */
extern const char *const message_relay_states[];

struct sighting {
    struct public_key key;
    enum relay_state state;
    uint16_t number;
    uint64_t bandwidth; /* bytes a second that the relay sends to that host at most; or 0 */
    size_t address_count;
    struct sockaddr_storage addresses[MESSAGE_SIGHTED_ADDRESSES];
};

/* A stretch of a control connection that passes through a relay. */
struct carry {
    struct public_key key; /* of the host at the other end */
    uint32_t call;
    bool first;
    bool last;
    struct re_bytes data;
};

/* These return NULL without memory. */
json_t *message_write_ways(const char *type, const struct ways_wish *ways);
json_t *message_write_seek(const char *type, const struct seek *seek);
json_t *message_write_sighting(const char *type, const struct sighting *sighting);
json_t *message_write_carry(const char *type, const struct carry *carry, bool with_data);

/* `buffer` has RE_FILTER_MAX bytes. */
void message_read_ways(struct members *members, struct ways_wish *ways, uint8_t *buffer);
void message_read_seek(struct members *members, struct seek *seek, uint8_t *buffer);
void message_read_sighting(struct members *members, struct sighting *sighting);
void message_read_carry(struct members *members, struct carry *carry, bool with_data,
                        uint8_t *buffer);

#endif

/* The messages of the control channel, to and from JSON. docs/protocol.md says what they mean. */
#ifndef DAEMON_CONTROL_MESSAGE_H
#define DAEMON_CONTROL_MESSAGE_H

#include <jansson.h>

#include "common/config.h"
#include "daemon/control/message_detours.h"
#include "daemon/control/message_ways.h"
#include "libre/link/keys.h"
#include "libre/summary/bloom.h"

enum {
    MESSAGE_INSTANCE_SIZE = 33, /* with the terminator */
    MESSAGE_CIPHERS = 2,
    MESSAGE_ADDRESSES_MAX = 16,
};

enum message_type {
    MESSAGE_HELLO,
    MESSAGE_SESSION,
    MESSAGE_GRANT,
    MESSAGE_SUMMARY,
    MESSAGE_FORGET,
    MESSAGE_KEEPALIVE,
    MESSAGE_BYE,
    MESSAGE_ADDRESSES,
    MESSAGE_WAYS, /* this and the next six need the feature "ways" */
    MESSAGE_STREAM,
    MESSAGE_SEEK,
    MESSAGE_SIGHTING,
    MESSAGE_CARRY,
    MESSAGE_CARRIED,
    MESSAGE_RELAYED,
    MESSAGE_DEPUTIES, /* this and the next three need the feature "detours" */
    MESSAGE_ORIGINS,
    MESSAGE_OFFERS,
    MESSAGE_ROOM,
    MESSAGE_UNKNOWN, /* from a later release: skip it */
};

struct hello {
    bool speaks_ours; /* our protocol version is among its own; if not, the rest is unread */
    enum config_mode mode;
    size_t cipher_count;
    enum re_cipher ciphers[MESSAGE_CIPHERS]; /* those that we know, the preferred first */
    uint16_t port;
    char instance[MESSAGE_INSTANCE_SIZE]; /* changes whenever its histories with us are gone */
    bool flushed;                         /* they went on purpose, and ours should too */
    bool reads_summaries;
    bool reads_addresses;
    bool reads_receipts;
    bool reads_recalls;
    bool reads_brief;
    bool reads_ways;
    bool reads_detours;
    bool has_store;
};

struct host_addresses {
    size_t count;
    struct re_prefix items[MESSAGE_ADDRESSES_MAX];
    bool more; /* it has others too, or a bridge with other hosts */
};

/* What keeps one host from exchanging any packet with another. */
enum obstacle {
    OBSTACLE_NONE,
    OBSTACLE_NO_ROUTE,
    OBSTACLE_ALLOWED_IPS,
};

/* In the order of the values, and ending in NULL. */
extern const char *const message_obstacle_names[];

struct message {
    enum message_type type;
    struct hello hello; /* stream: only its instance */
    uint32_t session;   /* session: the name to put in datagrams to the one who says this */
    uint32_t grant;     /* session, grant: pages */
    uint64_t summaries; /* session: how many it has read */
    struct re_filter_change change; /* summary */
    bool stopping;                  /* bye: its sessions end too */

    struct host_addresses addresses; /* addresses */
    enum obstacle obstacle;          /* addresses: on the host that says this */

    struct ways_wish ways;
    struct seek seek;
    struct sighting sighting;
    struct carry carry; /* carry, relayed; carried: only its key and call */

    struct mention_list mentions; /* deputies, origins, offers */
    struct re_room room;
};

/* Both return NULL without memory. */
json_t *message_write(const struct message *message);
json_t *message_write_prefixes(const struct re_prefix *prefixes, size_t count);

/* Data and lists of keys are put in `buffer`. Members that it does not know are skipped. */
bool message_read(json_t *object, struct message *message, uint8_t buffer[RE_FILTER_MAX],
                  struct error *error);

#endif

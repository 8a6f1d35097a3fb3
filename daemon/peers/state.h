/* The peers, as the main thread knows them. Whatever is in a link needs a pause of the plane. */
#ifndef DAEMON_PEERS_STATE_H
#define DAEMON_PEERS_STATE_H

#include "daemon/control/allowance.h"
#include "daemon/control/dialer.h"
#include "daemon/control/message.h"
#include "daemon/data/state.h"
#include "daemon/host/device.h"
#include "daemon/peers/calls.h"
#include "daemon/peers/detours.h"
#include "daemon/peers/fallback.h"
#include "daemon/peers/outage.h"
#include "daemon/peers/reach.h"
#include "daemon/peers/relays.h"
#include "daemon/peers/ringing.h"
#include "daemon/peers/switchboard.h"
#include "daemon/peers/twins.h"
#include "daemon/peers/underlay.h"
#include "daemon/peers/way.h"
#include "daemon/system/buffer.h"
#include "daemon/system/quota.h"
#include "libre/cache/budget.h"
#include "libre/summary/publisher.h"

enum {
    PEERS_TICK_MS = 100,
    PEERS_IDLE_TICK_MS = 500, /* while no frame moves and no peer comes or goes */
    PEER_CONNECTIONS = 3,     /* the current one, and one that each side has just dialled */
};

/* The peers that may name each other's data: a share group, or one peer alone. */
struct domain {
    struct domain *next;
    char group[CONFIG_NAME_SIZE];
    size_t members;
    size_t lane;
    struct re_catalog catalog;
};

struct connection {
    struct peer *peer;
    struct channel *channel;      /* NULL for a free place */
    char relay[CONFIG_NAME_SIZE]; /* that it passes through; empty for none */
    re_time began;
    bool greeted;
    bool started; /* both sides have named their session */
    struct hello hello;
    enum re_cipher cipher;
};

/* Why there is no control connection. */
struct trouble {
    const char *reason; /* as the stats name it */
    struct error detail;
};

struct peer_summaries {
    struct re_publisher publisher;
    bool has_news;
    size_t round_bytes;
    uint64_t sent; /* messages, since the peer last began or was told to forget */
    uint64_t read;
    struct buffer unapplied; /* changes, each followed by its data, that await a pause */
    size_t unapplied_messages;
    struct allowance allowance;
    re_time last_sent;
    re_time last_read;
    uint64_t sent_bytes;
    uint64_t read_bytes;
};

struct peer {
    struct peers *peers;
    const struct config_peer *config;
    struct dialer *dialer; /* NULL without an endpoint */
    struct domain *domain; /* both NULL until the first handshake */
    struct link *link;
    uint16_t owner;
    uint8_t identity[RE_STORE_OWNER_SIZE];

    struct connection connections[PEER_CONNECTIONS];
    struct connection *current;
    struct tcp_traffic closed_traffic;
    struct quota connects;
    re_time last_said;
    re_time last_heard;
    re_time control_lost;

    char instance[MESSAGE_INSTANCE_SIZE];
    bool flushed;    /* and the peer has not yet heard of it */
    bool has_store;  /* by its last hello */
    bool reads_ways; /* likewise */
    char their_instance[MESSAGE_INSTANCE_SIZE];
    re_time their_instance_began; /* when the connection that first named it did */

    bool up;
    re_time state_began;
    struct trouble trouble;
    uint64_t sessions;
    uint64_t carried; /* bytes of both directions, at the last tick */
    struct outage outage;
    struct twins twins;
    struct underlay underlay;

    struct peer_way way;
    struct peer_fallback fallback;
    struct peer_relays relays;
    struct peer_ringing ringing;
    struct peer_calls calls;
    struct peer_board board;
    struct peer_detours detours;

    struct re_account sent_pages;
    struct re_account held_pages;
    uint32_t their_grant;
    uint32_t our_grant; /* as the peer last heard it */
    struct peer_summaries summaries;
    struct peer_reach reach;
};

struct peers {
    uv_loop_t *loop;
    struct tls *tls;
    struct plane *plane;
    struct device *device;
    struct lookup *lookup;
    const struct config *config;
    struct public_key key;
    size_t count;
    struct peer *list[CONFIG_PEERS_MAX]; /* in the order of the configuration */
    struct peer *by_key[CONFIG_PEERS_MAX];
    struct peer *by_owner[RE_OWNERS];
    struct domain *domains;
    size_t lanes;
    struct host_reach reach;
    struct host_detours detours;
    struct re_link calls;
    bool has_sightings; /* what some peer seeks may have changed */

    uv_async_t shortage;
    uv_timer_t tick_timer;
    uv_timer_t summary_timer;
    re_time round_due;
    bool listing;     /* catalogs have pages to list */
    size_t next_told; /* the peer whose turn it is */
    uint8_t buffer[RE_FILTER_MAX];
};

#endif

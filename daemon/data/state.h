/*
 * The data plane: the threads that carry frames, and a link for each peer.
 *
 * Each half of a link belongs to one worker, so a packet meets no lock. The first worker reads the
 * device; with several, the first half of them send and the rest receive. The main thread touches
 * any of this only between plane_pause() and plane_resume().
 */
#ifndef DAEMON_DATA_STATE_H
#define DAEMON_DATA_STATE_H

#include <stdalign.h>
#include <uv.h>

#include "common/config.h"
#include "daemon/data/mailbox.h"
#include "daemon/net/macs.h"
#include "daemon/net/outbox.h"
#include "daemon/net/routes.h"
#include "daemon/net/stream.h"
#include "daemon/net/vnet.h"
#include "daemon/store/keeper.h"
#include "libre/link/receiver.h"
#include "libre/link/sealer.h"
#include "libre/link/sender.h"
#include "libre/way/turnstile.h"

enum {
    LINKS_MAX = CONFIG_PEERS_MAX,
    LOCAL_PORT = LINKS_MAX, /* in the table of MAC addresses, where a link's port is its slot */
    CACHE_LINE_SIZE = 64,

    /* Our names for sessions, from the top: the socket, the link's slot, a serial number. */
    SESSION_SOCKET_SHIFT = 20,
    SESSION_SLOT_SHIFT = 10,
};

struct link_sending {
    alignas(CACHE_LINE_SIZE) struct worker *worker;
    struct re_sender *sender;       /* NULL until the first session */
    struct destination destination; /* over UDP */
    size_t ceiling;                 /* of the datagrams that go there; 0 if unknown */
    bool apart;                     /* a relay must not batch the next datagram with the last */
    bool touched;
    bool warned_of_loop;
    struct re_counters counters;
    struct re_unsaved unsaved;
    struct re_sealer sealer;
    struct re_turnstile turnstile;
};

/* What has come from the peer since the main thread last looked. */
struct link_signs {
    unsigned replied; /* a set of ways */
    unsigned knocks;
    bool elsewhere; /* it uses or tries another way than we do */
    struct udp_route replied_from;
    struct udp_route knocked_from;
};

struct link_receiving {
    alignas(CACHE_LINE_SIZE) struct worker *worker;
    struct re_receiver *receiver;
    struct udp_route heard_from;
    re_time last_heard;
    bool cut_off; /* our probes go unanswered */
    struct link_signs signs;
    struct re_counters counters;
    struct re_opener opener;
    struct re_intake intake;
};

struct link_relay {
    struct link *link;  /* NULL for none */
    uint16_t number;    /* the relay's for our peer */
    size_t overhead;    /* around each datagram */
    uint64_t bandwidth; /* the relay's to our peer; 0 for none */
};

struct link_detours {
    uint64_t name;            /* the peer's, in waybills */
    bool origins[RE_OWNERS];  /* by owner: this host passes that one's frames on to the peer */
    bool deputies[RE_OWNERS]; /* that one may pass the peer's frames on to this host */
    bool in_rota;
    struct re_trunk *trunk;
    struct re_steering *steering;
};

struct named_position {
    uint64_t name;
    uint16_t position;
};

struct link {
    struct plane *plane;
    const char *name;
    uint16_t slot;
    uint16_t owner;    /* the peer's number in the store, the tables of hooks and envelopes */
    uint16_t position; /* of the peer in the configuration, by which routes name it */
    uint32_t era;      /* letters and errands from another era are dropped */
    uint32_t session_serial;
    _Atomic uint64_t overflowed;  /* frames that found a mailbox full */
    _Atomic uint64_t unconsigned; /* datagrams of others that did */

    /* Workers only read these. */
    struct re_ways ways;
    struct stream *stream; /* NULL for none */
    struct link_relay relays[RE_RELAYS_MAX];
    bool seeks[RE_OWNERS]; /* by owner: the peer wants to reach that one through this host */
    struct link_detours detours;

    struct link_sending tx;
    struct link_receiving rx;
};

struct drops {
    uint64_t unknown_datagrams;
    uint64_t unroutable_frames;
    uint64_t looped_frames;
    uint64_t malformed_frames;
};

/* When the halves of a link next need a tick. With zeros both are looked at. */
struct due {
    re_time sending;
    re_time receiving;
};

struct worker {
    struct plane *plane;
    size_t number;
    const struct udp_socket *socket; /* that it receives on, or NULL */
    struct re_workspace *workspace;
    struct mailbox *mailboxes[CONFIG_WORKERS_MAX]; /* by the worker that writes to them */
    struct tray tray;
    re_time now;
    re_time deadline; /* no later than any in the agenda */
    re_time last_turn_ended;
    size_t queue;        /* of the device: the one that last had a frame */
    unsigned impatience; /* grows with each wait for an answer that did not come */
    unsigned waits_to_skip;
    uint16_t last_slot;      /* that a datagram came from */
    re_time shared_until;    /* datagrams have come from more than one link lately */
    struct link *unreported; /* that the last datagram of this batch was for */
    struct drops drops;
    bool sought[LINKS_MAX]; /* by position: the device has had frames for that peer */
    bool all_sought;

    bool has_posted[CONFIG_WORKERS_MAX];
    bool has_errands_for_keeper;
    size_t touched_count;
    struct link *touched[LINKS_MAX]; /* whose senders await a flush */
    struct due agenda[LINKS_MAX];    /* by slot, so that a tick reads only the links that are due */

    bool running;
    uv_thread_t thread;
    uv_loop_t loop;
    uv_async_t bell;
    uv_timer_t timer;
    uv_poll_t device_polls[VNET_QUEUES];
    uv_poll_t socket_poll;
    _Atomic bool must_pause;
    uv_sem_t paused;
    uv_sem_t resumed;

    uint8_t body[RE_DATAGRAM_MAX];
    uint8_t sealed[RE_DATAGRAM_MAX];
    uint8_t frame[VNET_BUFFER_SIZE];
    struct outbox outbox;
    struct udp_inbox inbox;
};

struct plane {
    const struct config *config;
    struct vnet device;
    uint32_t mtu; /* the device's */
    struct re_pool pool;
    uv_async_t *shortage; /* has the main thread share out the pool anew, in a pause */
    struct re_hook_table resident;
    struct re_rota *rota;  /* NULL until a peer needs it; the first worker's */
    struct keeper *keeper; /* NULL without a store */
    struct macs *macs;     /* in TAP mode */
    struct routes *routes; /* in TUN mode */
    struct link *by_slot[LINKS_MAX];
    struct link *by_position[LINKS_MAX];
    struct link *by_owner[RE_OWNERS];
    struct named_position by_name[LINKS_MAX];
    size_t name_count;
    size_t slot_end; /* no slot from here on is in use */
    uint32_t eras;

    size_t worker_count;
    size_t sender_count;
    size_t socket_count; /* one for each of the last workers */
    struct worker *workers[CONFIG_WORKERS_MAX];
    struct udp_socket sockets[CONFIG_WORKERS_MAX];
    unsigned pauses;
    bool stopping;
    void *memory;
    size_t memory_size;
};

#endif

/*
 * Two hosts with one key, such as a machine and its clone. A peer that restarts names a new
 * instance and never the old one again. So an instance that comes back after it was replaced shows
 * a twin.
 */
#ifndef DAEMON_PEERS_TWINS_H
#define DAEMON_PEERS_TWINS_H

#include "daemon/control/message.h"

enum {
    TWINS_REMEMBERED = 8,
};

struct connection;

struct twin {
    char instance[MESSAGE_INSTANCE_SIZE];
    char ours[MESSAGE_INSTANCE_SIZE]; /* the instance that it knows us by */
    struct sockaddr_storage address;
    bool loser;
};

/* Begin with zeros. */
struct twins {
    struct twin present;
    struct twin replaced[TWINS_REMEMBERED];
    size_t next;
    re_time reserved_until; /* for the winner to call again */
};

enum twins_verdict {
    TWINS_ADMIT,
    TWINS_REFUSE,
    /* It holds histories that we have dropped. Choose a new instance, and let it call again. */
    TWINS_BEGIN_ANEW,
};

/*
 * For a connection that is about to be adopted. The host that was there first is kept for as long
 * as it answers, and the log names both.
 */
enum twins_verdict twins_judge(const struct connection *connection);

#endif

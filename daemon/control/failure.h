/* Why a control connection could not be made, or ended. */
#ifndef DAEMON_CONTROL_FAILURE_H
#define DAEMON_CONTROL_FAILURE_H

#include "common/error.h"

/* In rising order of what they tell a user. */
enum failure_kind {
    FAILURE_NO_ANSWER, /* a timeout, no route, or a shortage on this host */
    FAILURE_REFUSED,   /* nothing listens on the port */
    FAILURE_CLOSED,    /* the other side closed or reset the connection */
    FAILURE_NAME_NOT_FOUND,
    FAILURE_PROTOCOL,  /* not our TLS, or a malformed, oversized or flooding message */
    FAILURE_WRONG_KEY, /* either side turned down the other's key */
};

struct failure {
    enum failure_kind kind;
    struct error cause; /* printable; names neither the peer nor its address */
};

#define failure_set(failure, its_kind, ...)                                                        \
    ((failure)->kind = (its_kind), error_set(&(failure)->cause, __VA_ARGS__))

void failure_from_errno(struct failure *failure, int cause);

/* `status` comes from SSL_get_error(), and `cause` is errno after the call that failed. */
void failure_from_tls(struct failure *failure, int status, int cause);

#endif

/* The client's part in making a conduit: it asks for one, connects, and tries again after a loss.
 */
#ifndef SSH_DIALER_H
#define SSH_DIALER_H

#include "ssh/ferry.h"
#include "ssh/route.h"
#include "ssh/terms.h"

enum dialer_state {
    DIALER_RESTING,
    DIALER_ASKING,
    DIALER_CONNECTING,
    DIALER_PROVING,
    DIALER_ATTACHED,
};

struct dialer {
    struct ferry *ferry;
    bool *quiet;
    struct route route;
    struct ports ports;
    enum dialer_state state;
    int socket;
    uint16_t port;
    uint64_t deadline; /* for connecting and proving */
    uint64_t retry_at;
    uint64_t pause;
    bool has_worked;
    struct error failure; /* of the latest attempt */
};

/* Becomes the ferry's provider. `quiet` is for say_plain(). */
void dialer_open(struct dialer *dialer, struct ferry *ferry, const struct route *route,
                 struct ports ports, bool *quiet);
void dialer_close(struct dialer *dialer);

/* Call them before and after each wait, and before the ferry's. */
void dialer_watch(struct dialer *dialer);
void dialer_work(struct dialer *dialer);

#endif

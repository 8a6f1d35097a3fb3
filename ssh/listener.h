/* The server's part in making a conduit: when asked, it listens until one caller proves the key. */
#ifndef SSH_LISTENER_H
#define SSH_LISTENER_H

#include "ssh/ferry.h"

enum {
    LISTENER_CALLERS = 16, /* that may wait with their proof; a further one replaces the oldest */
};

struct listener {
    struct ferry *ferry;
    int socket;
    uint32_t device;
    uint64_t deadline;
    int callers[LISTENER_CALLERS];
    size_t next;
};

/* Becomes the ferry's provider. */
void listener_open(struct listener *listener, struct ferry *ferry);

/* Stops listening, until it is asked again. */
void listener_close(struct listener *listener);

/* Call them before and after each wait. */
void listener_watch(const struct listener *listener);
void listener_work(struct listener *listener);

#endif

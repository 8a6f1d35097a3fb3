/* Waiting for descriptors, times and signals. Each turn names anew what it waits for. */
#ifndef SSH_WAITER_H
#define SSH_WAITER_H

#include <poll.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    WAITER_CAPACITY = 32,
};

struct waiter {
    uint64_t now; /* in milliseconds, as are all times */
    int signal;   /* the one that asked this process to end, or 0 */
    int signals;
    uint64_t deadline;
    size_t count;
    size_t ready_count;
    struct pollfd watched[WAITER_CAPACITY];
    struct pollfd ready[WAITER_CAPACITY];
};

/* Whether this process was started with the signal ignored. It stays so. */
bool waiter_ignores(int number);

/* From now on signals arrive only here, and a broken pipe is an error. False with errno. */
bool waiter_open(struct waiter *waiter);

/* A negative descriptor is ignored. */
void waiter_watch(struct waiter *waiter, int fd, short event);
void waiter_wake_at(struct waiter *waiter, uint64_t time);

/* Also returns when a child has ended. False if a signal asks this process to end. */
bool waiter_wait(struct waiter *waiter);

/* Whether the last wait found the event, or an error in its place. */
bool waiter_found(const struct waiter *waiter, int fd, short event);

#endif

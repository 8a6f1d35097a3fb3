/* A socket and a deadline on the loop, embedded in an owner that came from malloc(). */
#ifndef DAEMON_SYSTEM_WATCH_H
#define DAEMON_SYSTEM_WATCH_H

#include <stdbool.h>
#include <uv.h>

struct watch {
    int descriptor;
    int events;
    int open_handles;
    uv_poll_t poll;
    uv_timer_t timer;
    void (*ready)(void *owner);
    void (*expired)(void *owner);
    void *owner;
};

/* `ready` is called for an error on the socket too: the next read or write tells which. */
bool watch_open(struct watch *watch, uv_loop_t *loop, int descriptor, void (*ready)(void *owner),
                void (*expired)(void *owner), void *owner);

/* UV_READABLE, UV_WRITABLE, both, or 0. */
void watch_events(struct watch *watch, int events);

/* Replaces the deadline. */
void watch_deadline(struct watch *watch, uint64_t delay_ms);
void watch_cancel_deadline(struct watch *watch);

/* Closes the descriptor now, and frees the owner once the running callback has returned. */
void watch_close(struct watch *watch);

#endif

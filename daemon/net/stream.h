/*
 * Datagrams over a TCP connection, for where UDP does not pass. One thread reads it and one writes
 * it, each from its own loop. Opening, closing and measuring need both to be held still.
 */
#ifndef DAEMON_NET_STREAM_H
#define DAEMON_NET_STREAM_H

#include <uv.h>

#include "daemon/net/tcp.h"
#include "libre/base/wire.h"

struct stream;

struct stream_watcher {
    uv_loop_t *loop;
    uv_poll_cb ready; /* the handle's data is `context` */
    void *context;
};

/* Takes over `descriptor`, also when it returns NULL for want of memory or descriptors. */
struct stream *stream_open(int descriptor, struct stream_watcher reader,
                           struct stream_watcher writer);

/* Its memory goes when both loops have run. Accepts NULL. */
void stream_close(struct stream *stream);

/* The connection has ended, or has brought what is no datagram. For any thread. */
bool stream_is_broken(const struct stream *stream);
void stream_break(struct stream *stream);

/* Whether the other host has stopped acknowledging. */
bool stream_is_stalled(const struct stream *stream);

/* What TCP itself has cost since the last call: headers, acks and what it sent again. */
struct tcp_traffic stream_take_overhead(struct stream *stream);

/* Reads once, and returns how many bytes came. stream_next() then has each datagram in turn. */
size_t stream_read(struct stream *stream);
struct re_bytes stream_next(struct stream *stream);

/*
 * The place for one datagram, to be filled before the next call; NULL if too much waits. `own`
 * tells the link's datagrams from those that it carries for others.
 */
uint8_t *stream_claim(struct stream *stream, size_t size, bool own);

/* Writes what the kernel takes. While any is left, the writer is told when there is room. */
void stream_write(struct stream *stream);

/* The bytes that wait, up to the last of the link's own; and all, as a share of the room. */
size_t stream_own_backlog(const struct stream *stream);
double stream_fill(const struct stream *stream);

#endif

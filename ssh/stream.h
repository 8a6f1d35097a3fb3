/*
 * One end of the command's input and output, without any I/O. Bytes are kept until the other end
 * has passed them on, so they can change from one channel to another at any time, and each end
 * always has room for what may arrive.
 */
#ifndef SSH_STREAM_H
#define SSH_STREAM_H

#include "ssh/channel.h"

struct outflow {
    struct fifo kept;   /* the caller adds to it */
    uint64_t confirmed; /* the offset of its first byte */
    uint64_t sent;
    uint64_t run_began; /* since when data has gone this way alone, if `in_run` */
    uint64_t gather_until;
    bool in_run;
    bool ended; /* set by the caller: no more will be added */
    bool end_told;
    bool unwanted; /* the other end takes no more */
};

struct inflow {
    struct fifo ready; /* the caller takes from it */
    uint64_t received;
    uint64_t confirmed;
    uint64_t confirmed_at;
    uint64_t end;
    bool end_known;
    bool stopped; /* by stream_stop() */
    bool stop_told;
};

struct stream {
    struct outflow out;
    struct inflow in;
};

/* Both ends need the same window. Clearing is safe after a failure, and on all zeros. */
bool stream_init(struct stream *stream, size_t window);
void stream_clear(struct stream *stream);

/* Ignores messages that are not about the stream. False if this one breaks the rules. */
bool stream_hear(struct stream *stream, const struct message *message);

/* Puts what the other end needs to know into ssh's channel. */
void stream_tell(struct stream *stream, struct channel *ssh, uint64_t now);

/*
 * Puts data into a channel that is not busy. Rewind before using another than the last time.
 * Returns when to call again if nothing else happens, or UINT64_MAX.
 */
uint64_t stream_send(struct stream *stream, struct channel *carrier, uint64_t now);
void stream_rewind(struct stream *stream);

/* Drops what has arrived and what will, since nobody reads it. */
void stream_stop(struct stream *stream);

/* Whether bytes are known to be on their way here. */
bool stream_awaits(const struct stream *stream);

/* Whether a direction is over: all of it was passed on, or its reader wanted no more. */
bool stream_in_is_over(const struct stream *stream);
bool stream_out_is_over(const struct stream *stream);

#endif

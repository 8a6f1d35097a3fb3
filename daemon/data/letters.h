/* How a worker has something done to a link by the worker that owns the half in question. */
#ifndef DAEMON_DATA_LETTERS_H
#define DAEMON_DATA_LETTERS_H

#include "daemon/data/state.h"

/* Both parts are valid during the call only. The note is aligned for any type. */
struct letter {
    void (*read)(struct link *link, const void *note, struct re_bytes enclosure);
    const void *note;
    size_t note_size;
    struct re_bytes enclosure;
};

/*
 * Has it read at once if `to` is `from`, and else posts a copy. That is dropped if the link's
 * sessions end meanwhile. Returns false if the mailbox is full.
 */
bool letters_send(struct worker *from, struct worker *to, struct link *link, struct letter letter);

/* The same, but waits a moment for room: for frames, which a few datagrams can yield in floods. */
bool letters_insist(struct worker *from, struct worker *to, struct link *link,
                    struct letter letter);

/* Returns true if more is waiting. */
bool letters_read(struct worker *worker);

/* At the end of a turn: wakes those who have been written to. */
void letters_ring(struct worker *worker);

#endif

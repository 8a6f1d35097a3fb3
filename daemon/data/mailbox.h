/* A bounded queue of letters of any size, from one thread to one other, without a lock. */
#ifndef DAEMON_DATA_MAILBOX_H
#define DAEMON_DATA_MAILBOX_H

#include <stddef.h>

struct mailbox;

/* `size` is a power of two. Returns NULL without memory. */
struct mailbox *mailbox_new(size_t size);
void mailbox_free(struct mailbox *mailbox);

/* For the writer: room for a letter, or NULL if there is none. Fill it, and then post it. */
void *mailbox_claim(struct mailbox *mailbox, size_t size);
void mailbox_post(struct mailbox *mailbox);

/* For the reader: the oldest letter, or NULL. It stays valid until it is discarded. */
const void *mailbox_peek(struct mailbox *mailbox);
void mailbox_discard(struct mailbox *mailbox);

#endif

/* A bounded queue of bytes, which always lie in one piece. */
#ifndef SSH_FIFO_H
#define SSH_FIFO_H

#include "libre/base/wire.h"

struct fifo {
    uint8_t *memory;
    size_t limit;
    size_t start;
    size_t length;
};

/* Clearing is safe after a failure, and on all zeros. */
bool fifo_init(struct fifo *fifo, size_t limit);
void fifo_clear(struct fifo *fifo);

/* Valid until something is added. */
struct re_bytes fifo_bytes(const struct fifo *fifo);
size_t fifo_room(const struct fifo *fifo);

/* Where up to fifo_room() bytes can be put, for fifo_commit() to add. */
uint8_t *fifo_space(struct fifo *fifo);
void fifo_commit(struct fifo *fifo, size_t length);

/* Adds all or nothing. */
bool fifo_append(struct fifo *fifo, struct re_bytes bytes);

/* Removes the first bytes, or those from `start` up to `end`. */
void fifo_drop(struct fifo *fifo, size_t length);
void fifo_cut(struct fifo *fifo, size_t start, size_t end);

#endif

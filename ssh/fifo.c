#include "ssh/fifo.h"

#include <stdlib.h>
#include <string.h>

/* With twice the limit, bytes need to move only once as many have been dropped. */
bool fifo_init(struct fifo *fifo, size_t limit)
{
    *fifo = (struct fifo){.memory = malloc(2 * limit), .limit = limit};
    return fifo->memory != NULL;
}

void fifo_clear(struct fifo *fifo)
{
    free(fifo->memory);
    *fifo = (struct fifo){0};
}

struct re_bytes fifo_bytes(const struct fifo *fifo)
{
    return (struct re_bytes){fifo->memory + fifo->start, fifo->length};
}

size_t fifo_room(const struct fifo *fifo)
{
    return fifo->limit - fifo->length;
}

uint8_t *fifo_space(struct fifo *fifo)
{
    if (fifo->start >= fifo->length) {
        memmove(fifo->memory, fifo->memory + fifo->start, fifo->length);
        fifo->start = 0;
    }
    return fifo->memory + fifo->start + fifo->length;
}

void fifo_commit(struct fifo *fifo, size_t length)
{
    fifo->length += length;
}

bool fifo_append(struct fifo *fifo, struct re_bytes bytes)
{
    if (bytes.length > fifo_room(fifo))
        return false;
    memcpy(fifo_space(fifo), bytes.data, bytes.length);
    fifo_commit(fifo, bytes.length);
    return true;
}

void fifo_drop(struct fifo *fifo, size_t length)
{
    fifo->start += length;
    fifo->length -= length;
}

void fifo_cut(struct fifo *fifo, size_t start, size_t end)
{
    uint8_t *first = fifo->memory + fifo->start;

    memmove(first + start, first + end, fifo->length - end);
    fifo->length -= end - start;
}

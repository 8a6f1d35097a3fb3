/*
 * The cache: one block of memory, handed out in pages to histories, indexes and filters alike.
 * Any thread may take and give. Memory is not touched until a page is first taken.
 */
#ifndef LIBRE_CACHE_POOL_H
#define LIBRE_CACHE_POOL_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "libre/base/protocol.h"

enum {
    RE_NOTE_SIZE = 704,
};

struct re_pool {
    uint8_t *pages;
    uint8_t *notes;
    _Atomic uint32_t *below; /* for each free page, the one under it in the stack */
    uint32_t count;
    _Atomic uint32_t touched;
    _Atomic uint32_t used;
    uint32_t low_mark;    /* free pages */
    _Atomic uint64_t top; /* a serial number against ABA, and the top page plus one */
};

/* `memory` is zeroed, aligned as malloc() would, and stays the caller's to free. */
void re_pool_init(struct re_pool *pool, void *memory, size_t size);

/* A page and its note, both zeroed, so that no owner sees another's bytes. NULL if none is free. */
uint8_t *re_pool_take(struct re_pool *pool);
void re_pool_give(struct re_pool *pool, const uint8_t *page);

/* As memcpy(), but long stretches pass by the processor's caches: few are read again soon. */
void re_pool_write(uint8_t *place, const uint8_t *bytes, size_t length);

uint32_t re_pool_available(const struct re_pool *pool);

/* The pool is low once half of what was free at the last mark has gone. Mark it while none takes.
 */
void re_pool_mark(struct re_pool *pool);
bool re_pool_is_low(const struct re_pool *pool);

/* RE_NOTE_SIZE bytes for what the owner knows about a page. */
static inline void *re_pool_note(const struct re_pool *pool, const uint8_t *page)
{
    return pool->notes + (size_t)(page - pool->pages) / RE_PAGE_SIZE * RE_NOTE_SIZE;
}

#endif

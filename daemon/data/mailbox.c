#include "daemon/data/mailbox.h"

#include <stdalign.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum {
    CACHE_LINE = 64,
    PREFIX = alignof(max_align_t), /* holds the size of each entry; 0 means "go to the start" */
};

struct mailbox {
    alignas(CACHE_LINE) _Atomic size_t posted;
    size_t claimed;
    alignas(CACHE_LINE) _Atomic size_t discarded;
    size_t peeked;
    alignas(CACHE_LINE) size_t size;
    alignas(CACHE_LINE) uint8_t bytes[];
};

struct mailbox *mailbox_new(size_t size)
{
    struct mailbox *mailbox = aligned_alloc(CACHE_LINE, sizeof *mailbox + size);

    if (mailbox != NULL) {
        memset(mailbox, 0, sizeof *mailbox);
        mailbox->size = size;
    }
    return mailbox;
}

void mailbox_free(struct mailbox *mailbox)
{
    free(mailbox);
}

static uint8_t *at(struct mailbox *mailbox, size_t place)
{
    return mailbox->bytes + (place & (mailbox->size - 1));
}

static size_t until_end(const struct mailbox *mailbox, size_t place)
{
    return mailbox->size - (place & (mailbox->size - 1));
}

void *mailbox_claim(struct mailbox *mailbox, size_t size)
{
    size_t entry = PREFIX + (size + PREFIX - 1) / PREFIX * PREFIX;
    size_t place = atomic_load_explicit(&mailbox->posted, memory_order_relaxed);
    size_t used = place - atomic_load_explicit(&mailbox->discarded, memory_order_acquire);
    size_t skipped = entry > until_end(mailbox, place) ? until_end(mailbox, place) : 0;

    if (used + skipped + entry > mailbox->size)
        return NULL;
    memset(at(mailbox, place), 0, sizeof entry);
    memcpy(at(mailbox, place + skipped), &entry, sizeof entry);
    mailbox->claimed = place + skipped + entry;
    return at(mailbox, place + skipped) + PREFIX;
}

void mailbox_post(struct mailbox *mailbox)
{
    atomic_store_explicit(&mailbox->posted, mailbox->claimed, memory_order_release);
}

const void *mailbox_peek(struct mailbox *mailbox)
{
    size_t place = atomic_load_explicit(&mailbox->discarded, memory_order_relaxed);
    size_t entry;

    if (place == atomic_load_explicit(&mailbox->posted, memory_order_acquire))
        return NULL;
    memcpy(&entry, at(mailbox, place), sizeof entry);
    if (entry == 0) {
        place += until_end(mailbox, place);
        memcpy(&entry, at(mailbox, place), sizeof entry);
    }
    mailbox->peeked = place + entry;
    return at(mailbox, place) + PREFIX;
}

void mailbox_discard(struct mailbox *mailbox)
{
    atomic_store_explicit(&mailbox->discarded, mailbox->peeked, memory_order_release);
}

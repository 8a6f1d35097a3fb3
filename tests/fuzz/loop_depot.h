/* The loop's depot: a short queue of errands, and a store that has the same few pages for ever. */
#ifndef TESTS_FUZZ_LOOP_DEPOT_H
#define TESTS_FUZZ_LOOP_DEPOT_H

#include "libre/link/errand.h"
#include "libre/sample/hooks.h"
#include "libre/summary/pieces.h"
#include "tests/sim/chance.h"
#include "tests/sim/require.h"

enum {
    SHELF_PAGES = 4, /* at the addresses from 0 on; the last is another peer's */
    SHELF_PAGE_SIZE = 12000,
    SHELF_SEED = 6, /* so that each page has a strong hook */
    DEPOT_ERRANDS = 8,
    DEPOT_TABLE_SIZE = 4096,
};

static struct {
    uint8_t pages[SHELF_PAGES][SHELF_PAGE_SIZE];
    uint8_t digests[SHELF_PAGES][RE_DIGEST_SIZE];
    struct re_hook_table hooks;
} shelf;

static struct {
    struct re_hook_table resident;
    bool stalled;
    size_t count;
    struct re_errand errands[DEPOT_ERRANDS];
} depot;

static inline struct re_bytes shelf_page(re_address address)
{
    return (struct re_bytes){shelf.pages[address], SHELF_PAGE_SIZE};
}

static inline void shelf_fill(void)
{
    require(re_hook_table_init(&shelf.hooks, DEPOT_TABLE_SIZE, 1), "there is memory");
    for (re_address address = 0; address < SHELF_PAGES; address++) {
        uint64_t hooks[RE_HOOKS_MAX];
        size_t count;

        chance_noise(&(struct chance){SHELF_SEED + address}, shelf.pages[address], SHELF_PAGE_SIZE);
        require(re_pieces_digest(shelf_page(address), shelf.digests[address]), "there is memory");
        count = re_hooks_find(re_kernels_best(), shelf_page(address), hooks, RE_HOOKS_MAX);
        for (size_t i = 0; i < count; i++)
            re_hook_table_add(&shelf.hooks, hooks[i], 0, address);
    }
}

/* A fuzzer cannot work out a digest, so the first byte is enough. */
static inline bool shelf_find(struct re_recall *recall)
{
    if (recall->naming == RE_BY_HOOK)
        return re_hook_table_find(&shelf.hooks, 0, recall->hook, &recall->address);
    if (recall->naming == RE_BY_ADDRESS)
        return recall->address < SHELF_PAGES;
    for (recall->address = 0; recall->address < SHELF_PAGES; recall->address++)
        if (shelf.digests[recall->address][0] == recall->digest[0])
            return true;
    return false;
}

static inline struct re_errand shelf_reply(const struct re_errand *errand)
{
    struct re_errand reply = re_errand_reply(errand);
    struct re_recall *recall = &reply.recall;

    reply.succeeded = errand->keeps || shelf_find(recall);
    if (errand->keeps) {
        recall->address = SHELF_PAGES;
    } else if (reply.succeeded && recall->naming != RE_BY_HOOK) {
        reply.bytes = shelf_page(recall->address);
        reply.foreign = recall->address == SHELF_PAGES - 1;
        memcpy(recall->digest, shelf.digests[recall->address], RE_DIGEST_SIZE);
    }
    return reply;
}

static inline bool depot_dispatch(void *context, const struct re_errand *errand)
{
    struct re_bytes bytes = errand->bytes;
    struct re_errand *copy = &depot.errands[depot.count];

    (void)context;
    require(bytes.length <= RE_PAGE_SIZE, "an errand carries a page at most");
    if (depot.count == DEPOT_ERRANDS)
        return false;
    depot.count++;
    *copy = *errand;
    copy->bytes.data =
        bytes.length > 0 ? memcpy(malloc(bytes.length), bytes.data, bytes.length) : NULL;
    return true;
}

/* Free its bytes afterwards. */
static inline struct re_errand depot_take(void)
{
    struct re_errand first = depot.errands[0];

    memmove(depot.errands, depot.errands + 1, --depot.count * sizeof first);
    return first;
}

static inline void depot_drop_errands(void)
{
    while (depot.count > 0)
        free((void *)depot_take().bytes.data);
}

static inline struct re_depot depot_begin(void)
{
    if (shelf.hooks.entries == NULL)
        shelf_fill();
    depot.stalled = false;
    require(re_hook_table_init(&depot.resident, DEPOT_TABLE_SIZE, 1), "there is memory");
    return (struct re_depot){depot_dispatch, NULL, 0, &depot.resident, &shelf.hooks};
}

static inline void depot_end(void)
{
    depot_drop_errands();
    re_hook_table_free(&depot.resident);
}

#endif

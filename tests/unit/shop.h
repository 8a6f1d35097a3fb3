/* A store on a simulated disk, and pages that are made from their numbers. */
#ifndef TESTS_UNIT_SHOP_H
#define TESTS_UNIT_SHOP_H

#include "libre/base/util.h"
#include "libre/sample/hooks.h"
#include "libre/summary/pieces.h"
#include "tests/sim/ramdisk.h"
#include "tests/unit/libre_support.h"

enum {
    KILOBYTE = 1024,
    FAULT_KINDS = RE_STORE_SHRUNK + 1,
    FIRST_SEGMENT = 4, /* its file */
    SOME_DAY = 1700000000,

    /* Owners, and their shelves. */
    ALICE = 0,
    BOB,
    CAROL,
    TO_ALICE = 0,
    FROM_ALICE,
    TO_BOB,
    FROM_BOB,
    TO_CAROL,
    FROM_CAROL,
};

struct shop {
    struct ramdisk disk;
    struct re_store *store;
    uint64_t size;
    uint8_t secret;
    uint32_t owners;
    uint32_t groups[3];
    size_t page_size;
    uint64_t now;
    unsigned faults[FAULT_KINDS]; /* since the last start */
};

static inline void count_fault(void *context, enum re_store_fault fault, uint64_t file, int error)
{
    bool has_error = fault >= RE_STORE_UNREADABLE && fault <= RE_STORE_UNREMOVABLE;

    (void)file;
    assert_int_equal(error != 0, has_error);
    ((struct shop *)context)->faults[fault]++;
}

static inline unsigned all_faults(const struct shop *shop)
{
    unsigned sum = 0;

    for (size_t i = 0; i < FAULT_KINDS; i++)
        sum += shop->faults[i];
    return sum;
}

static inline void admit(struct shop *shop, uint32_t owner, uint32_t person, uint32_t group)
{
    uint8_t identity[RE_STORE_OWNER_SIZE];

    memset(identity, 'i', sizeof identity);
    re_put(identity, person, sizeof person);
    re_store_admit(shop->store, owner, identity, group);
}

static inline void start_unloaded(struct shop *shop)
{
    struct re_store_setup setup = {
        .disk = ramdisk_interface(&shop->disk),
        .size = shop->size,
        .secret = {shop->secret},
        .seed = chance_next(&shop->disk.chance),
        .fault = count_fault,
        .context = shop,
    };

    memset(shop->faults, 0, sizeof shop->faults);
    shop->store = re_store_new(&setup);
    assert_non_null(shop->store);
    for (uint32_t i = 0; i < shop->owners; i++)
        admit(shop, i, i, i < RE_COUNT(shop->groups) ? shop->groups[i] : 0);
}

static inline void load(struct shop *shop)
{
    while (re_store_load(shop->store))
        continue;
}

static inline void start(struct shop *shop)
{
    start_unloaded(shop);
    load(shop);
}

static inline void restart(struct shop *shop)
{
    re_store_free(shop->store);
    start(shop);
}

static inline void open_shop(struct shop *shop, uint64_t size, size_t page_size)
{
    *shop = (struct shop){.size = size, .owners = 3, .page_size = page_size, .now = SOME_DAY};
    ramdisk_init(&shop->disk, 1);
    start(shop);
}

static inline void close_shop(struct shop *shop)
{
    re_store_free(shop->store);
    ramdisk_free(&shop->disk);
}

static inline void pass_seconds(struct shop *shop, unsigned seconds)
{
    while (seconds-- > 0)
        re_store_tend(shop->store, ++shop->now);
}

static inline struct re_store_figures figures(const struct shop *shop)
{
    return re_store_figures(shop->store);
}

static inline struct re_bytes page(const struct shop *shop, uint64_t number)
{
    return noise(chance_next(&(struct chance){number}), shop->page_size);
}

static inline uint64_t hook_of(struct re_bytes bytes)
{
    uint64_t hook;

    assert_int_equal(re_hooks_find(re_kernels_best(), bytes, &hook, 1), 1);
    return hook;
}

/* Returns how many of the pages were taken. */
static inline unsigned keep(struct shop *shop, uint32_t shelf, uint64_t first, unsigned count)
{
    unsigned kept = 0;
    re_address address;

    for (unsigned i = 0; i < count; i++) {
        kept += re_store_keep(shop->store, shelf, page(shop, first + i), shop->now, &address);
        assert_true(ramdisk_used(&shop->disk) <= shop->size);
    }
    return kept;
}

static inline bool locate(struct shop *shop, uint32_t owner, struct re_bytes bytes,
                          re_address *address)
{
    uint8_t digest[RE_DIGEST_SIZE];

    assert_true(re_pieces_digest(bytes, digest));
    return re_store_find_digest(shop->store, owner, digest, address);
}

/* Whatever happened to the disk, what is read must be right. */
static inline bool recall_bytes(struct shop *shop, uint32_t owner, struct re_bytes bytes)
{
    uint8_t digest[RE_DIGEST_SIZE];
    struct re_stored stored;
    re_address address;

    assert_true(re_pieces_digest(bytes, digest));
    if (!re_store_find_digest(shop->store, owner, digest, &address) ||
        !re_store_read(shop->store, address, 0, shop->now, &stored))
        return false;
    assert_int_equal(stored.bytes.length, bytes.length);
    assert_true(memcmp(stored.bytes.data, bytes.data, bytes.length) == 0);
    assert_memory_equal(stored.digest, digest, sizeof digest);
    return true;
}

/* Returns how many of the pages could be read. */
static inline unsigned recall(struct shop *shop, uint32_t owner, uint64_t first, unsigned count)
{
    unsigned found = 0;

    for (unsigned i = 0; i < count; i++)
        found += recall_bytes(shop, owner, page(shop, first + i));
    return found;
}

#endif

#include "libre/summary/catalog.h"

#include <assert.h>
#include <stdlib.h>

#include "libre/cache/extent.h"

enum {
    INDEX_SHARE = 4, /* of the pool, at most; a page's pieces need a fiftieth of a page */
    PAGE_KEYS = RE_PAGE_SIZE / RE_BYTES_PER_KEY,
    QUIET_ROUNDS = 8,
};

static_assert(sizeof(struct re_held) <= RE_NOTE_SIZE, "the note must fit");

bool re_catalog_init(struct re_catalog *catalog, struct re_pool *pool, uint64_t size)
{
    *catalog = (struct re_catalog){
        .pool = pool,
        .kernels = re_kernels_best(),
        .filter_size = RE_FILTER_MAX,
        .filter_count = (uint32_t)RE_MAX(1, RE_MIN(size / RE_FILTER_MAX, RE_FILTERS)),
    };
    while (catalog->filter_size > RE_MAX(size, RE_FILTER_MIN))
        catalog->filter_size /= 2;
    re_list_init(&catalog->waiting);
    return re_index_init(&catalog->index, pool, pool->count / INDEX_SHARE + 1,
                         catalog->filter_count * RE_FILTER_PAGES);
}

static struct re_listing *listing_of(struct re_catalog *catalog, uint32_t slot)
{
    return &catalog->listings[slot / RE_FILTER_PAGES];
}

void re_catalog_offer(struct re_catalog *catalog, struct re_held *page)
{
    if (page->listed == page->written)
        return;
    re_list_remove(&page->waiting);
    re_list_append(&catalog->waiting, &page->waiting);
}

void re_catalog_withdraw(struct re_catalog *catalog, struct re_held *page)
{
    struct re_listing *listing = listing_of(catalog, page->slot);

    re_list_remove(&page->waiting);
    if (page->listed == 0)
        return;
    re_index_retire(&catalog->index, page->slot, page->key_count);
    listing->pages[page->slot % RE_FILTER_PAGES] = NULL;
    listing->withdrawn++;
    listing->quiet_rounds = 0;
    page->listed = 0;
}

void re_catalog_credit(struct re_catalog *catalog, struct re_held *page, uint32_t saved)
{
    page->saved += RE_MIN(saved, UINT32_MAX - page->saved);
    if (page->listed != 0)
        listing_of(catalog, page->slot)->saved += saved;
}

/*
 * A piece that is published and then not found costs a whole slice, so this index must not lose
 * entries. Each piece has a second bucket in the same page, and goes to the emptier of the two.
 */
static uint64_t second_hash(uint64_t locator)
{
    return locator ^ (locator >> (8 * RE_LOCATOR_SIZE - RE_BUCKET_BITS) | 1);
}

static bool index_piece(struct re_index *index, uint64_t locator, uint32_t position)
{
    size_t first = re_index_room(index, locator);
    size_t second = re_index_room(index, second_hash(locator));

    return first + second > 0 &&
           re_index_insert(index, first >= second ? locator : second_hash(locator), position);
}

static struct re_held *find_page(struct re_catalog *catalog, const struct re_piece *piece,
                                 uint64_t hash, uint32_t *offset)
{
    uint32_t positions[RE_INDEX_COPIES];
    size_t count = catalog->index.count > 0 ? re_index_find(&catalog->index, hash, positions) : 0;

    for (size_t i = 0; i < count; i++) {
        uint32_t slot = re_page_of(positions[i]);
        const struct re_listing *listing = listing_of(catalog, slot);
        struct re_held *page =
            listing->edition != 0 ? listing->pages[slot % RE_FILTER_PAGES] : NULL;

        *offset = re_offset_of(positions[i]);
        if (page != NULL && *offset + piece->length <= RE_PAGE_SIZE &&
            re_piece_locator(catalog->kernels, page->bytes + *offset, piece->length) ==
                piece->locator)
            return page;
    }
    return NULL;
}

const uint8_t *re_catalog_find(struct re_catalog *catalog, const struct re_piece *piece)
{
    uint32_t offset;
    struct re_held *page = find_page(catalog, piece, piece->locator, &offset);

    if (page == NULL)
        page = find_page(catalog, piece, second_hash(piece->locator), &offset);
    if (page == NULL)
        return NULL;
    re_catalog_credit(catalog, page, piece->length);
    return page->bytes + offset;
}

static void close_listing(struct re_catalog *catalog, struct re_listing *listing, bool list_anew)
{
    for (size_t i = 0; i < listing->page_count; i++) {
        struct re_held *page = listing->pages[i];

        if (page != NULL)
            re_catalog_withdraw(catalog, page);
        if (page != NULL && list_anew)
            re_catalog_offer(catalog, page);
    }
    if (listing->bloom.bits != NULL)
        re_pool_give(catalog->pool, listing->bloom.bits);
    free(listing->pages);
    *listing = (struct re_listing){0};
}

void re_catalog_free(struct re_catalog *catalog)
{
    for (size_t i = 0; i < catalog->filter_count; i++)
        close_listing(catalog, &catalog->listings[i], false);
    re_index_free(&catalog->index);
}

uint32_t re_catalog_used(const struct re_catalog *catalog)
{
    uint32_t pages = catalog->index.count;

    for (size_t i = 0; i < catalog->filter_count; i++)
        pages += catalog->listings[i].edition != 0;
    return pages;
}

/* While a filter is losing pages the rest will likely follow, and listing them anew is waste. */
static bool is_stale(const struct re_listing *listing)
{
    uint32_t quarters = listing->quiet_rounds >= QUIET_ROUNDS ? 1 : 3;

    return listing->withdrawn > 1 && 4 * listing->withdrawn >= quarters * listing->page_count;
}

void re_catalog_begin_round(struct re_catalog *catalog)
{
    for (size_t i = 0; i < catalog->filter_count; i++) {
        struct re_listing *listing = &catalog->listings[i];

        if (is_stale(listing) ||
            (listing->page_count > 0 && listing->withdrawn == listing->page_count))
            close_listing(catalog, listing, true);
        listing->quiet_rounds += listing->quiet_rounds < QUIET_ROUNDS;
    }
    if (re_index_is_sparse(&catalog->index) ||
        (catalog->index.count == 1 && catalog->index.live == 0))
        re_index_shrink(&catalog->index);
}

bool re_listing_outranks(const struct re_listing *left, const struct re_listing *right)
{
    return left->saved != right->saved ? left->saved > right->saved
                                       : left->edition > right->edition;
}

/* An unused filter, or else the least valuable, whose pages are then no longer described. */
static bool begin_listing(struct re_catalog *catalog)
{
    struct re_listing *listing = catalog->listings;

    for (size_t i = 1; i < catalog->filter_count; i++)
        if (re_listing_outranks(listing, &catalog->listings[i]))
            listing = &catalog->listings[i];
    for (size_t i = 0; listing->edition != 0 && i < catalog->filter_count; i++)
        catalog->listings[i].saved /= 2;
    close_listing(catalog, listing, false);

    catalog->filling = (uint32_t)(listing - catalog->listings);
    *listing = (struct re_listing){
        .bloom = {re_pool_take(catalog->pool), catalog->filter_size, catalog->filling, 0, 0},
        .pages = calloc(RE_FILTER_PAGES, sizeof(struct re_held *)),
        .edition = ++catalog->editions,
    };
    if (listing->pages != NULL && listing->bloom.bits != NULL)
        return true;
    close_listing(catalog, listing, false);
    return false;
}

static bool make_room(struct re_catalog *catalog)
{
    const struct re_listing *listing = &catalog->listings[catalog->filling];

    if (re_index_is_crowded(&catalog->index))
        re_index_grow(&catalog->index);
    else if (re_index_is_sparse(&catalog->index))
        re_index_shrink(&catalog->index);
    if (catalog->index.count == 0)
        return false;
    return (listing->edition != 0 && listing->page_count < RE_FILTER_PAGES &&
            listing->bloom.pieces + PAGE_KEYS <= RE_FILTER_PIECES) ||
           begin_listing(catalog);
}

static void list_page(struct re_catalog *catalog, struct re_held *page)
{
    struct re_listing *listing = &catalog->listings[catalog->filling];
    struct re_piece pieces[PAGE_KEYS];
    size_t count = re_pieces_cut(catalog->kernels, page->bytes, 0, page->written, pieces,
                                 page->written / RE_BYTES_PER_KEY);

    re_catalog_withdraw(catalog, page);
    if (count == 0)
        return;
    page->slot = (uint16_t)(catalog->filling * RE_FILTER_PAGES + listing->page_count);
    page->listed = page->written;
    page->key_count = 0;
    listing->pages[listing->page_count++] = page;
    listing->saved += page->saved;
    for (size_t i = 0; i < count; i++) {
        __builtin_prefetch(re_index_bucket(&catalog->index, pieces[i].locator));
        __builtin_prefetch(re_index_bucket(&catalog->index, second_hash(pieces[i].locator)));
    }
    for (size_t i = 0; i < count; i++) {
        uint32_t key = re_piece_key(pieces[i].locator);

        if (!index_piece(&catalog->index, pieces[i].locator,
                         re_position(page->slot, pieces[i].offset)))
            continue;
        re_bloom_add(&listing->bloom, key);
        re_put(page->keys + (size_t)page->key_count++ * RE_FILTER_KEY_SIZE, key,
               RE_FILTER_KEY_SIZE);
    }
}

bool re_catalog_work(struct re_catalog *catalog, size_t pages)
{
    for (; !re_list_is_empty(&catalog->waiting); pages--) {
        if (pages == 0)
            return true;
        if (!make_room(catalog))
            break;
        if (!re_list_is_empty(&catalog->waiting))
            list_page(catalog, RE_CONTAINER(catalog->waiting.next, struct re_held, waiting));
    }
    return false;
}

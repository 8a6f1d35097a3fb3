#include "libre/codec/mirror.h"

#include <stdlib.h>

#include "libre/cache/address.h"
#include "libre/codec/sketch.h"

enum {
    IN_USE_SHARE = 4, /* of the pages have been begun at most since one in use was read */
};

bool re_mirror_init(struct re_mirror *mirror, struct re_catalog *catalog, bool shared)
{
    *mirror = (struct re_mirror){
        .pool = catalog->pool,
        .catalog = catalog,
        .shared = shared,
        .capacity = RE_MIN(catalog->pool->count, RE_HISTORY_PAGES),
    };
    re_list_init(&mirror->retired);
    mirror->pages = calloc(mirror->capacity + 1, sizeof(struct re_held *));
    mirror->numbers = calloc(mirror->capacity + 1, sizeof *mirror->numbers);
    return mirror->pages != NULL && mirror->numbers != NULL;
}

void re_mirror_free(struct re_mirror *mirror)
{
    re_mirror_clear(mirror);
    free(mirror->pages);
    free(mirror->numbers);
    mirror->pages = NULL;
    mirror->numbers = NULL;
}

static void release(struct re_mirror *mirror, struct re_held *page)
{
    re_catalog_withdraw(mirror->catalog, page);
    re_list_remove(&page->retired);
    re_pool_give(mirror->pool, page->bytes);
    if (mirror->newest == page)
        mirror->newest = NULL;
    mirror->used--;
}

static void release_retired(struct re_mirror *mirror, uint32_t limit)
{
    while (mirror->used > limit && !re_list_is_empty(&mirror->retired))
        release(mirror, RE_CONTAINER(mirror->retired.next, struct re_held, retired));
}

void re_mirror_resize(struct re_mirror *mirror, uint32_t limit)
{
    uint32_t grant = RE_MIN(limit, mirror->capacity);

    for (uint32_t number = grant; number < mirror->grant; number++) {
        if (mirror->pages[number] != NULL) {
            release(mirror, mirror->pages[number]);
            mirror->pages[number] = NULL;
        }
    }
    mirror->limit = limit;
    mirror->grant = grant;
    release_retired(mirror, limit);
}

void re_mirror_clear(struct re_mirror *mirror)
{
    uint32_t limit = mirror->limit;

    re_mirror_resize(mirror, 0);
    re_mirror_resize(mirror, limit);
}

static void retire_pages(struct re_mirror *mirror, bool have_saved)
{
    for (uint32_t number = 0; number < mirror->grant; number++) {
        struct re_held *page = mirror->pages[number];

        if (page == NULL || (page->saved > 0) != have_saved)
            continue;
        mirror->pages[number] = NULL;
        if (page->serial != 0) {
            release(mirror, page);
            continue;
        }
        page->writer = NULL;
        re_list_append(&mirror->retired, &page->retired);
        re_catalog_offer(mirror->catalog, page);
    }
}

void re_mirror_retire(struct re_mirror *mirror)
{
    retire_pages(mirror, false);
    retire_pages(mirror, true);
    mirror->newest = NULL;
}

void re_mirror_begin_round(struct re_mirror *mirror)
{
    struct re_held *page = mirror->newest;

    if (!mirror->shared || page == NULL)
        return;
    if (page->listed == 0 && page->written == mirror->newest_written)
        re_catalog_offer(mirror->catalog, page);
    mirror->newest_written = page->written;
}

static struct re_held *find_page(const struct re_mirror *mirror, uint32_t number)
{
    return number < mirror->grant ? mirror->pages[number] : NULL;
}

const uint8_t *re_mirror_read(struct re_mirror *mirror, struct re_holding stretch, bool proves)
{
    struct re_held *page = find_page(mirror, re_page_of(stretch.position));
    uint32_t begin = re_offset_of(stretch.position);
    uint32_t end = begin + stretch.length;

    if (page == NULL || page->generation > stretch.generation || end > RE_PAGE_SIZE)
        return NULL;
    if (page->foreign > 0 &&
        !(proves && re_sketch_is_whole((struct re_bytes){page->bytes, page->foreign}, begin, end)))
        return NULL;
    re_catalog_credit(mirror->catalog, page, stretch.length);
    page->read_at = mirror->opened;
    return page->bytes + begin;
}

bool re_mirror_was_recalled(const struct re_mirror *mirror, uint32_t position)
{
    return mirror->pages[re_page_of(position)]->serial != 0;
}

static struct re_held *take_page(struct re_mirror *mirror)
{
    struct re_held *page;
    uint8_t *bytes;

    release_retired(mirror, mirror->limit - 1);
    bytes = re_pool_take(mirror->pool);
    if (bytes == NULL)
        return NULL;
    page = re_pool_note(mirror->pool, bytes);
    page->bytes = bytes;
    page->writer = mirror;
    mirror->used++;
    return page;
}

static void reuse(struct re_mirror *mirror, struct re_held *page, uint64_t generation)
{
    if (page->written > 0 && page->serial == 0) {
        mirror->evicted++;
        mirror->evicted_in_use +=
            page->read_at != 0 && mirror->opened - page->read_at < mirror->used / IN_USE_SHARE;
    }
    re_catalog_withdraw(mirror->catalog, page);
    page->generation = generation;
    page->serial = page->read_at = 0;
    page->written = page->saved = page->kept = page->whole = page->foreign = 0;
}

static void begin_page(struct re_mirror *mirror, struct re_held *page, uint64_t generation)
{
    /* What shows through its holes could be listed, or read without a proof. */
    if (page->serial != 0)
        memset(page->bytes, 0, RE_PAGE_SIZE);
    reuse(mirror, page, generation);
    if (mirror->newest != NULL && generation < mirror->newest->generation)
        return;
    if (mirror->shared && mirror->newest != NULL)
        re_catalog_offer(mirror->catalog, mirror->newest);
    mirror->newest = page;
}

/* The page, if this generation of it can be written. */
static struct re_held *open_page(struct re_mirror *mirror, uint32_t number, uint64_t generation)
{
    struct re_held *page;

    if (number >= mirror->grant)
        return NULL;
    if (mirror->pages[number] == NULL)
        mirror->pages[number] = take_page(mirror);
    page = mirror->pages[number];
    mirror->opened += page == NULL || generation > page->generation;
    if (page != NULL && generation > page->generation)
        begin_page(mirror, page, generation);
    return page != NULL && generation == page->generation && page->serial == 0 ? page : NULL;
}

bool re_mirror_write(struct re_mirror *mirror, const struct re_extent *extent, uint32_t before,
                     struct re_bytes bytes)
{
    while (bytes.length > 0) {
        uint32_t position = re_extent_at(extent, before);
        uint32_t offset = re_offset_of(position);
        uint32_t part = (uint32_t)RE_MIN(bytes.length, RE_PAGE_SIZE - offset);
        bool spilled = before >= re_extent_first(extent);
        struct re_held *page =
            open_page(mirror, re_page_of(position), extent->generation + spilled);

        if (page == NULL)
            return false;
        re_pool_write(page->bytes + offset, bytes.data, part);
        page->written = RE_MAX(page->written, offset + part);
        if (mirror->shared && page != mirror->newest)
            re_catalog_offer(mirror->catalog, page);
        before += part;
        bytes = (struct re_bytes){bytes.data + part, bytes.length - part};
    }
    return true;
}

static uint16_t *number_of(const struct re_mirror *mirror, uint64_t generation)
{
    return &mirror->numbers[(generation & RE_ORDINAL_MASK) % (mirror->capacity + 1)];
}

struct re_bytes re_mirror_keep(struct re_mirror *mirror, const struct re_holding *stretch)
{
    struct re_held *page = find_page(mirror, re_page_of(stretch->position));
    uint32_t begin = re_offset_of(stretch->position);
    uint32_t end = begin + stretch->length;

    if (page == NULL || page->generation != stretch->generation || begin < page->kept ||
        end > page->written || (stretch->length < RE_KEEP_MIN && end < RE_PAGE_SIZE))
        return (struct re_bytes){0};
    page->kept = end;
    if (begin == page->whole)
        page->whole = end;
    *number_of(mirror, page->generation) = (uint16_t)re_page_of(stretch->position);
    return (struct re_bytes){page->bytes + begin, stretch->length};
}

struct re_bytes re_mirror_lend(const struct re_mirror *mirror, uint32_t ordinal,
                               struct re_holding *stretch)
{
    uint32_t number = *number_of(mirror, ordinal);
    const struct re_held *page = find_page(mirror, number);

    if (page == NULL || (page->generation & RE_ORDINAL_MASK) != ordinal)
        return (struct re_bytes){0};
    *stretch = (struct re_holding){page->generation, re_position(number, 0), page->whole};
    return (struct re_bytes){page->bytes, page->whole};
}

bool re_mirror_install(struct re_mirror *mirror, const struct re_guest *guest)
{
    struct re_held *page;

    if (guest->page >= mirror->grant)
        return false;
    if (mirror->pages[guest->page] == NULL)
        mirror->pages[guest->page] = take_page(mirror);
    page = mirror->pages[guest->page];
    mirror->opened++;
    if (page == NULL || page->generation > guest->generation || page->serial > guest->serial)
        return false;
    if (mirror->newest == page)
        mirror->newest = NULL;
    reuse(mirror, page, guest->generation);
    page->serial = guest->serial;
    page->foreign = guest->foreign ? (uint32_t)guest->bytes.length : 0;
    memcpy(page->bytes, guest->bytes.data, guest->bytes.length);
    memset(page->bytes + guest->bytes.length, 0, RE_PAGE_SIZE - guest->bytes.length);
    return true;
}

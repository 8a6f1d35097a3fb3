#include "libre/codec/mirror.h"

#include <stdlib.h>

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
    return mirror->pages != NULL;
}

void re_mirror_free(struct re_mirror *mirror)
{
    re_mirror_clear(mirror);
    free(mirror->pages);
    mirror->pages = NULL;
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

const uint8_t *re_mirror_read(struct re_mirror *mirror, uint32_t position, uint32_t length,
                              uint64_t generation)
{
    uint32_t number = re_page_of(position);
    struct re_held *page = number < mirror->grant ? mirror->pages[number] : NULL;

    if (page == NULL || page->generation > generation ||
        re_offset_of(position) + length > RE_PAGE_SIZE)
        return NULL;
    re_catalog_credit(mirror->catalog, page, length);
    return page->bytes + re_offset_of(position);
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

static void begin_page(struct re_mirror *mirror, struct re_held *page, uint64_t generation)
{
    re_catalog_withdraw(mirror->catalog, page);
    page->generation = generation;
    page->written = page->saved = 0;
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
    return page != NULL && generation == page->generation ? page : NULL;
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
        memcpy(page->bytes + offset, bytes.data, part);
        page->written = RE_MAX(page->written, offset + part);
        if (mirror->shared && page != mirror->newest)
            re_catalog_offer(mirror->catalog, page);
        before += part;
        bytes = (struct re_bytes){bytes.data + part, bytes.length - part};
    }
    return true;
}

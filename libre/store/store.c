#include "libre/store/store.h"

#include <errno.h>
#include <stdlib.h>

#include "libre/base/util.h"
#include "libre/sample/hooks.h"
#include "libre/store/parts.h"
#include "libre/summary/pieces.h"

/* Buckets of the table that are swept. Two a page get round it in 7% of the most pages. */
enum {
    SWEEP_FOR_A_PAGE = 2,
    SWEEP_FOR_A_SECOND = 8192,
    SWEEP_FOR_A_FLUSH = 65536,
};

struct re_store *re_store_new(const struct re_store_setup *setup)
{
    struct re_store *store = calloc(1, sizeof *store);

    if (store == NULL)
        return NULL;
    store->bounds = re_bounds_for(setup->size);
    store->files.disk = setup->disk;
    store->files.fault = setup->fault;
    store->files.context = setup->context;
    store->eviction.shelves = store->scribe.shelves = &store->shelves;
    store->eviction.bounds = store->scribe.bounds = &store->bounds;
    store->fetcher.files = store->scribe.files = &store->files;
    store->fetcher.press = &store->press;
    store->scribe.next_file = RE_FILE_SEGMENTS;
    if (re_shelves_init(&store->shelves, store->bounds.table_size, setup->seed) &&
        re_vault_init(&store->files.vault, setup->secret) && re_press_init(&store->press))
        return store;
    re_store_free(store);
    return NULL;
}

static bool may_save_notes(const struct re_store *store)
{
    return store->stage == RE_START_READY && !store->space.paused &&
           store->eviction.clock != store->notes.saved_clock && re_space_fits(store, 0, 0) &&
           store->files.disk.room(store->files.disk.context) >= 0;
}

void re_store_free(struct re_store *store)
{
    if (store == NULL)
        return;
    re_scribe_finish_all(&store->scribe);
    if (may_save_notes(store))
        re_notes_save(&store->notes, &store->files, &store->eviction);
    re_inventory_free(&store->loader);
    re_fetcher_free(&store->fetcher);
    re_shelves_free(&store->shelves);
    re_press_free(&store->press);
    re_vault_free(&store->files.vault);
    free(store);
}

const struct re_hook_table *re_store_hooks(const struct re_store *store)
{
    return &store->shelves.table;
}

void re_store_unload(struct re_store *store)
{
    for (struct re_segment *each; (each = re_shelves_next(&store->shelves, NULL)) != NULL;) {
        re_scribe_abandon(&store->scribe, each);
        re_shelves_remove(&store->shelves, each);
    }
    re_inventory_free(&store->loader);
    re_fetcher_free(&store->fetcher);
    store->fetcher = (struct re_fetcher){.files = &store->files, .press = &store->press};
    store->eviction = (struct re_eviction){.shelves = &store->shelves, .bounds = &store->bounds};
    store->notes = (struct re_notes){0};
    store->space = (struct re_space){0};
    store->stage = RE_START_NEW;
}

bool re_store_is_listed(const struct re_store *store)
{
    return store->stage >= RE_START_LOADING;
}

bool re_store_has_leftovers(const struct re_store *store)
{
    for (struct re_segment *each = NULL; (each = re_shelves_next(&store->shelves, each)) != NULL;)
        if (each->doomed)
            return true;
    return store->notes.doomed;
}

static bool is_admitted(const struct re_store *store, uint32_t owner)
{
    return owner < RE_OWNERS && store->shelves.owners[owner].admitted;
}

void re_store_admit(struct re_store *store, uint32_t owner,
                    const uint8_t identity[RE_STORE_OWNER_SIZE], uint32_t group)
{
    struct re_owner *entry = &store->shelves.owners[owner];

    entry->admitted = re_vault_mark(&store->files.vault, identity, entry->mark);
    entry->group = group;
    store->shelves.owner_end = RE_MAX(store->shelves.owner_end, owner + 1);
}

static void load_all(struct re_store *store)
{
    while (re_store_load(store))
        continue;
}

static void discard_shelves(struct re_store *store, uint32_t first, uint32_t last)
{
    struct re_segment *next = re_shelves_next(&store->shelves, NULL);

    for (struct re_segment *each = next; each != NULL; each = next) {
        next = re_shelves_next(&store->shelves, each);
        if (each->shelf >= first && each->shelf <= last)
            re_space_discard(store, each);
    }
}

void re_store_drop(struct re_store *store, uint32_t owner)
{
    load_all(store);
    store->shelves.owners[owner].flushed = true;
    discard_shelves(store, re_shelf(owner, false), re_shelf(owner, true));
    re_shelves_sweep(&store->shelves, SWEEP_FOR_A_FLUSH);
}

/* A file that could not be loaded may be the owner's, so it goes too. */
void re_store_flush(struct re_store *store, uint32_t owner)
{
    re_store_drop(store, owner);
    discard_shelves(store, RE_NO_SHELF, RE_NO_SHELF);
    re_notes_forget(&store->notes, &store->files, &store->eviction);
}

void re_store_dismiss(struct re_store *store, uint32_t owner)
{
    re_store_flush(store, owner);
    store->shelves.owners[owner].admitted = false;
}

/* Returns the page's segment, or NULL if the page cannot be had. */
static struct re_segment *fetch(struct re_store *store, re_address address, uint32_t following,
                                struct re_stored *stored)
{
    uint32_t index;
    struct re_segment *segment = re_shelves_locate(&store->shelves, address, &index);
    int error;

    if (segment == NULL)
        return NULL;
    error = re_fetcher_read(&store->fetcher, segment, index, following, stored);
    if (error == EBADMSG) {
        re_segment_lose_page(segment, index);
        store->totals.damaged_pages++;
        re_files_report(&store->files, RE_STORE_DAMAGED, segment->file, 0);
    } else if (error == ENOENT) {
        re_space_discard(store, segment);
    }
    return error == 0 ? segment : NULL;
}

/* The table only suspects it, and the page may have been damaged since. */
static bool has_already(struct re_store *store, uint32_t owner,
                        const uint8_t digest[RE_DIGEST_SIZE], uint64_t now, re_address *address)
{
    struct re_segment *segment;
    struct re_stored stored;

    if (!re_store_find_digest(store, owner, digest, address))
        return false;
    segment = fetch(store, *address, 0, &stored);
    if (segment == NULL || memcmp(stored.digest, digest, RE_DIGEST_SIZE) != 0)
        return false;
    re_eviction_use(&store->eviction, segment, false, now);
    return true;
}

static bool put(struct re_store *store, uint32_t shelf, struct re_page_head *head,
                struct re_bytes bytes, uint64_t now, re_address *address)
{
    struct re_segment *segment;
    struct re_bytes body;
    enum re_room room;
    bool written;

    /* Room is made for the plain bytes, so that a page that is refused costs no compression. */
    head->plain_length = head->packed_length = (uint32_t)bytes.length;
    room = re_space_make(store, shelf, re_scribe_need(head), now);
    store->totals.failed_pages += room == RE_ROOM_FAILED;
    if (room != RE_ROOM_MADE)
        return false;

    body = re_press_pack(&store->press, bytes);
    head->packed_length = (uint32_t)body.length;
    written = re_scribe_append(&store->scribe, shelf, head, body.data, now, &segment, address);
    re_space_wrote(store, written, now);
    if (!written) {
        store->totals.failed_pages++;
        if (segment != NULL && segment->count == 0)
            re_space_discard(store, segment);
        return false;
    }
    store->totals.written_pages++;
    re_eviction_admit(&store->eviction, segment, now);
    re_shelves_sweep(&store->shelves, SWEEP_FOR_A_PAGE);
    return true;
}

bool re_store_keep(struct re_store *store, uint32_t shelf, struct re_bytes bytes, uint64_t now,
                   re_address *address)
{
    struct re_page_head head = {0};

    if (store->stage != RE_START_READY || !is_admitted(store, shelf / 2) || bytes.length == 0 ||
        bytes.length > RE_PAGE_SIZE || !re_pieces_digest(bytes, head.digest))
        return false;
    if (has_already(store, shelf / 2, head.digest, now, address))
        return true;
    head.hook_count =
        (uint32_t)re_hooks_find(store->press.kernels, bytes, head.hooks, RE_STORED_HOOKS);
    re_shelves_prefetch(&store->shelves, shelf, &head);
    if (re_eviction_offer(&store->eviction, shelf / 2, &head))
        store->totals.returned_bytes += bytes.length;
    return put(store, shelf, &head, bytes, now, address);
}

static bool share_a_group(const struct re_store *store, uint32_t owner, uint32_t other)
{
    const struct re_owner *owners = store->shelves.owners;

    return is_admitted(store, other) && owners[owner].group != 0 &&
           owners[owner].group == owners[other].group;
}

bool re_store_may_see(const struct re_store *store, uint32_t owner, re_address address)
{
    uint32_t other = re_owner_of(address);

    if (!is_admitted(store, owner) || address >> RE_ADDRESS_BITS != 0)
        return false;
    return other == owner ||
           (re_shelf_of(address) == re_shelf(other, true) && share_a_group(store, owner, other));
}

/* Leaves `address` alone unless it is one that `owner` may see. */
static bool find(const struct re_store *store, uint32_t owner, uint32_t holder, uint64_t hook,
                 re_address *address)
{
    re_address found;

    if (!re_shelves_find(&store->shelves, holder, hook, &found) ||
        !re_store_may_see(store, owner, found))
        return false;
    *address = found;
    return true;
}

bool re_store_find_hook(const struct re_store *store, uint32_t owner, uint64_t hook,
                        re_address *address)
{
    if (!is_admitted(store, owner))
        return false;
    if (find(store, owner, owner, hook, address))
        return true;
    for (uint32_t other = 0; other < store->shelves.owner_end; other++)
        if (share_a_group(store, owner, other) && find(store, owner, other, hook, address))
            return true;
    return false;
}

bool re_store_find_digest(const struct re_store *store, uint32_t owner,
                          const uint8_t digest[RE_DIGEST_SIZE], re_address *address)
{
    return find(store, owner, owner, re_digest_hook(digest), address);
}

bool re_store_read(struct re_store *store, re_address address, uint32_t following, uint64_t now,
                   struct re_stored *stored)
{
    struct re_segment *segment = fetch(store, address, following, stored);

    if (segment == NULL)
        return false;
    store->totals.read_pages++;
    re_eviction_use(&store->eviction, segment, true, now);
    return true;
}

void re_store_tend(struct re_store *store, uint64_t now)
{
    if (store->stage == RE_START_UNLISTED)
        load_all(store);
    if (store->stage != RE_START_READY)
        return;
    re_space_tend(store, now);
    re_fetcher_tend(&store->fetcher, now);
    re_shelves_sweep(&store->shelves, SWEEP_FOR_A_SECOND);
    if (may_save_notes(store) && re_notes_are_due(&store->notes, &store->eviction, now))
        re_notes_save(&store->notes, &store->files, &store->eviction);
}

struct re_store_figures re_store_figures(const struct re_store *store)
{
    const struct re_shelves *shelves = &store->shelves;
    struct re_store_figures figures = store->totals;

    figures.used_bytes = shelves->held.charge + re_on_disk(store->notes.sizes[0]) +
                         re_on_disk(store->notes.sizes[1]);
    figures.index_bytes = store->bounds.table_size + shelves->held.pages * sizeof(uint32_t) +
                          shelves->count * (sizeof(struct re_segment) + sizeof(void *)) +
                          store->scribe.draft_pages * RE_ENTRY_SIZE;
    for (struct re_segment *each = NULL; (each = re_shelves_next(shelves, each)) != NULL;) {
        if (each->shelf == RE_NO_SHELF)
            continue;
        if (figures.segments++ == 0 || each->begun < figures.oldest)
            figures.oldest = each->begun;
        figures.pages += each->sound;
        figures.plain_bytes += each->plain_bytes;
    }
    return figures;
}

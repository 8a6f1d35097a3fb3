/* The rest of a start: puts the segments on their shelves, the oldest first. */
#include <errno.h>
#include <stdlib.h>

#include "libre/base/util.h"
#include "libre/store/parts.h"
#include "libre/store/salvage.h"

enum {
    DIRECTORY_MAX = RE_DIRECTORY_PAGES * RE_ENTRY_SIZE,
};

/* Whether it lists records that lie in order, within the label's bounds. */
static bool is_directory(const struct re_annex *annex)
{
    struct re_reader reader = re_reader(annex->bytes, annex->label.annex_length);
    uint64_t end = RE_LABEL_SIZE;

    do {
        struct re_entry entry;

        re_entry_read(&reader, &entry);
        if (reader.failed || entry.offset < end || entry.offset % RE_STORED_ALIGNMENT != 0)
            return false;
        end = (uint64_t)entry.offset + re_record_size(&entry.head);
    } while (reader.left > 0);
    return end == annex->label.records_end && end <= RE_STORE_SEGMENT_MAX;
}

static enum re_condition read_directory(struct re_store *store, struct re_file file,
                                        struct re_annex *annex)
{
    enum re_condition condition = re_files_read_annex(&store->files, file, DIRECTORY_MAX, annex);

    if (condition != RE_CONDITION_SOUND || is_directory(annex))
        return condition;
    free(annex->bytes);
    annex->bytes = NULL;
    return RE_CONDITION_DAMAGED;
}

/* Saves the next start the search. The segment itself is never written to again. */
static void write_apart(struct re_store *store, const struct re_arrival *arrival,
                        const struct re_annex *annex)
{
    struct re_segment *segment = arrival->segment;
    struct re_bytes directory = {annex->bytes, annex->label.annex_length};
    uint64_t need = re_on_disk(directory.length + RE_ANNEX_OVERHEAD);

    if (segment->directory_apart && !re_files_remove(&store->files, segment->file + 1))
        return;
    re_shelves_charge(&store->shelves, segment, re_on_disk(arrival->size));
    if (!re_space_fits(store, need, 0) ||
        store->files.disk.room(store->files.disk.context) < (int64_t)need)
        return;
    segment->directory_apart = true;
    re_shelves_charge(&store->shelves, segment, segment->charge + need);
    re_files_write_annex(&store->files, (struct re_file){segment->file + 1, 0}, annex->label,
                         directory);
}

static uint32_t shelf_of(const struct re_store *store, const struct re_label *label)
{
    for (uint32_t i = 0; i < store->shelves.owner_end; i++) {
        const struct re_owner *owner = &store->shelves.owners[i];

        if (owner->admitted && !owner->flushed &&
            memcmp(owner->mark, label->mark, RE_MARK_SIZE) == 0)
            return re_shelf(i, label->received);
    }
    return RE_NO_SHELF;
}

static enum re_condition find_directory(struct re_store *store, const struct re_arrival *arrival,
                                        struct re_annex *annex)
{
    struct re_file file = {arrival->segment->file, arrival->size};
    struct re_file apart = {file.number + 1, arrival->directory_size};
    enum re_condition at_end;
    enum re_condition condition;

    if (read_directory(store, apart, annex) == RE_CONDITION_SOUND)
        return RE_CONDITION_SOUND;
    at_end = read_directory(store, file, annex);
    if (at_end == RE_CONDITION_SOUND)
        return at_end;
    condition = re_files_read_label(&store->files, file.number, &annex->label);
    if (condition == RE_CONDITION_SOUND && shelf_of(store, &annex->label) != RE_NO_SHELF)
        condition = at_end == RE_CONDITION_UNKNOWN
                        ? at_end
                        : re_salvage(&store->files, &store->press, file, annex);
    if (annex->bytes != NULL)
        write_apart(store, arrival, annex);
    return condition != RE_CONDITION_SOUND && at_end == RE_CONDITION_UNKNOWN ? at_end : condition;
}

/*
 * Entering hooks is most of a start's work, so those are left out that the table would lose anyway,
 * if the segments to come have as many pages to the byte as those so far.
 */
static uint32_t hooks_worth_entering(const struct re_store *store)
{
    const struct re_amount *held = &store->shelves.held;
    uint64_t page_size = store->loader.shelved_bytes / (held->pages + 1) + 1;
    uint64_t entries = store->bounds.table_size / sizeof(uint64_t);

    if (store->loader.shelved_bytes < store->bounds.segment_size)
        return RE_STORED_HOOKS;
    return (uint32_t)RE_MIN(entries / (held->charge / page_size + 1) + 1, RE_STORED_HOOKS);
}

static void read_entry(struct re_reader *reader, uint32_t hooks, struct re_entry *entry)
{
    re_entry_read(reader, entry);
    entry->head.hook_count = RE_MIN(entry->head.hook_count, hooks);
}

/* The table's buckets for one page are fetched while the page before it is entered. */
static void enter_pages(struct re_shelves *shelves, struct re_segment *segment,
                        const struct re_annex *annex, uint32_t hooks)
{
    struct re_reader reader = re_reader(annex->bytes, annex->label.annex_length);
    struct re_entry next;

    read_entry(&reader, hooks, &next);
    while (!reader.failed) {
        struct re_entry entry = next;

        read_entry(&reader, hooks, &next);
        re_shelves_prefetch(shelves, segment->shelf, &next.head);
        re_shelves_enter(shelves, segment, &entry);
    }
}

static void shelve(struct re_store *store, struct re_segment *segment, uint32_t shelf,
                   const struct re_annex *annex)
{
    uint32_t pages = annex->label.annex_length / RE_ENTRY_SIZE;
    struct re_segment *overlapped;

    while ((overlapped = re_shelves_overlapped(&store->shelves, shelf, pages)) != NULL)
        re_space_discard(store, overlapped);
    if (!re_vault_key(&store->files.vault, annex->label.salt, segment->file, &segment->key) ||
        !re_segment_resize(segment, pages) || !re_shelves_place(&store->shelves, segment, shelf)) {
        re_files_report(&store->files, RE_STORE_UNREADABLE, segment->file, ENOMEM);
        return;
    }
    segment->begun = annex->label.begun;
    if (segment->merit.used_on == 0)
        segment->merit.used_on = re_eviction_fresh(&store->eviction, segment->begun).used_on;
    enter_pages(&store->shelves, segment, annex, hooks_worth_entering(store));
    store->loader.shelved_bytes += segment->charge;
}

/* A file that may be sound, for a later start or a later version, stays until room is needed. */
static void load_segment(struct re_store *store, const struct re_arrival *arrival)
{
    struct re_annex annex;
    enum re_condition condition = find_directory(store, arrival, &annex);
    uint32_t shelf = condition == RE_CONDITION_SOUND ? shelf_of(store, &annex.label) : RE_NO_SHELF;

    re_files_blame(&store->files, condition, arrival->segment->file);
    if (shelf != RE_NO_SHELF)
        shelve(store, arrival->segment, shelf, &annex);
    else if (condition != RE_CONDITION_UNKNOWN && condition != RE_CONDITION_TOO_NEW)
        re_space_discard(store, arrival->segment);
    free(annex.bytes);
}

bool re_store_load(struct re_store *store)
{
    struct re_loader *loader = &store->loader;

    if (store->stage < RE_START_LOADING)
        store->stage = re_inventory_take(store) ? RE_START_LOADING : RE_START_UNLISTED;
    if (store->stage == RE_START_UNLISTED)
        return false;
    if (loader->next < loader->count) {
        load_segment(store, &loader->arrivals[loader->next++]);
        return true;
    }
    re_inventory_free(loader);
    store->stage = RE_START_READY;
    return false;
}

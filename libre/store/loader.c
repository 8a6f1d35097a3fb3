/* A start: lists the files, and puts the segments on their shelves, the oldest first. */
#include <errno.h>
#include <stdlib.h>

#include "libre/base/util.h"
#include "libre/store/parts.h"
#include "libre/store/salvage.h"

/* No store gets so far. Later files take no part in numbering, and sizes cannot overflow. */
#define NUMBER_MAX (UINT64_C(1) << 62)
#define SIZE_COUNTED (UINT64_C(1) << 45)

enum {
    DIRECTORY_MAX = RE_DIRECTORY_PAGES * RE_ENTRY_SIZE,
};

struct census {
    struct re_file *files;
    size_t count;
    size_t room;
    bool failed;
};

static void found(void *finder, uint64_t file, uint64_t size)
{
    struct census *census = finder;

    if (census->count == census->room) {
        size_t room = 2 * census->room + 1;
        struct re_file *files = realloc(census->files, room * sizeof *files);

        if (files == NULL) {
            census->failed = true;
            return;
        }
        census->files = files;
        census->room = room;
    }
    census->files[census->count++] = (struct re_file){file, RE_MIN(size, SIZE_COUNTED)};
}

static int compare(uint64_t left, uint64_t right)
{
    return (left > right) - (left < right);
}

static int by_number(const void *left, const void *right)
{
    return compare(((const struct re_file *)left)->number, ((const struct re_file *)right)->number);
}

static int by_age(const void *left, const void *right)
{
    return compare(((const struct re_arrival *)left)->segment->file,
                   ((const struct re_arrival *)right)->segment->file);
}

static int by_savings(const void *left, const void *right)
{
    int order = compare(((const struct re_arrival *)left)->segment->merit.saved,
                        ((const struct re_arrival *)right)->segment->merit.saved);

    return order != 0 ? order : by_age(left, right);
}

/* Takes the files in the order of their numbers. Fails without memory. */
static bool receive(struct re_store *store, struct re_file file)
{
    struct re_loader *loader = &store->loader;
    struct re_arrival *arrival = &loader->arrivals[loader->count];

    if (file.number - RE_FILE_NOTES < RE_NOTES_FILES) {
        store->notes.sizes[file.number - RE_FILE_NOTES] = file.size;
        return true;
    }
    if (file.number % 2 != 0 && loader->count > 0 && arrival[-1].segment->file == file.number - 1) {
        arrival--;
        arrival->directory_size = file.size;
        arrival->segment->directory_apart = true;
    } else {
        *arrival = (struct re_arrival){re_shelves_add(&store->shelves, file.number), file.size, 0};
        if (arrival->segment == NULL)
            return false;
        loader->count++;
    }
    re_shelves_charge(&store->shelves, arrival->segment,
                      arrival->segment->charge + re_on_disk(file.size));
    if (file.number < NUMBER_MAX)
        store->scribe.next_file = RE_MAX(store->scribe.next_file, (file.number | 1) + 1);
    return true;
}

static void free_arrivals(struct re_loader *loader)
{
    free(loader->arrivals);
    *loader = (struct re_loader){0};
}

static int list_files(struct re_store *store)
{
    struct re_loader *loader = &store->loader;
    struct census census = {0};
    int error = store->files.disk.list(store->files.disk.context, found, &census);

    if (error == 0 && census.count > 0) {
        qsort(census.files, census.count, sizeof *census.files, by_number);
        loader->arrivals = calloc(census.count, sizeof *loader->arrivals);
        census.failed |= loader->arrivals == NULL;
        for (size_t i = 0; i < census.count && !census.failed; i++)
            census.failed = !receive(store, census.files[i]);
    }
    free(census.files);
    if (!census.failed)
        return error;
    for (size_t i = 0; i < loader->count; i++)
        re_shelves_remove(&store->shelves, loader->arrivals[i].segment);
    free_arrivals(loader);
    return ENOMEM;
}

/* Before loading, since the index has no room for more than the size. */
static void shrink(struct re_store *store)
{
    struct re_loader *loader = &store->loader;

    if (loader->count == 0 || re_space_fits(store, 0, 0))
        return;
    re_files_report(&store->files, RE_STORE_SHRUNK, 0, 0);
    qsort(loader->arrivals, loader->count, sizeof *loader->arrivals, by_savings);
    while (loader->next < loader->count && !re_space_fits(store, 0, 0) &&
           re_space_evict(store, loader->arrivals[loader->next].segment))
        loader->next++;
    qsort(loader->arrivals + loader->next, loader->count - loader->next, sizeof *loader->arrivals,
          by_age);
}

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

        if (owner->admitted && !owner->flushed_early &&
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

/* The table's buckets for one page are fetched while the page before it is entered. */
static void enter_pages(struct re_shelves *shelves, struct re_segment *segment,
                        const struct re_annex *annex)
{
    struct re_reader reader = re_reader(annex->bytes, annex->label.annex_length);
    struct re_entry next;

    re_entry_read(&reader, &next);
    while (!reader.failed) {
        struct re_entry entry = next;

        re_entry_read(&reader, &next);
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
    enter_pages(&store->shelves, segment, annex);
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

    if (store->stage < RE_START_LOADING) {
        int error = list_files(store);

        store->stage = error == 0 ? RE_START_LOADING : RE_START_UNLISTED;
        if (error != 0) {
            re_files_report(&store->files, RE_STORE_UNREADABLE, 0, error);
            return false;
        }
        re_notes_load(&store->notes, &store->files, &store->eviction);
        shrink(store);
    }
    if (loader->next < loader->count) {
        load_segment(store, &loader->arrivals[loader->next++]);
        return true;
    }
    free_arrivals(loader);
    store->stage = RE_START_READY;
    return false;
}

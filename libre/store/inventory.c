/* The first step of a start: lists the files, and decides which of them are to be loaded. */
#include <errno.h>
#include <stdlib.h>

#include "libre/base/util.h"
#include "libre/store/parts.h"

/* No store gets so far, and a stray file must not make numbers or sums overflow. */
#define NUMBER_MAX (UINT64_C(1) << 62)
#define SIZE_COUNTED (UINT64_C(1) << 45)

struct listed {
    struct re_file *files;
    size_t count;
    size_t room;
    bool failed;
};

static void found(void *finder, uint64_t file, uint64_t size)
{
    struct listed *listed = finder;

    if (listed->count == listed->room) {
        size_t room = 2 * listed->room + 1;
        struct re_file *files = realloc(listed->files, room * sizeof *files);

        if (files == NULL) {
            listed->failed = true;
            return;
        }
        listed->files = files;
        listed->room = room;
    }
    listed->files[listed->count++] = (struct re_file){file, RE_MIN(size, SIZE_COUNTED)};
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

void re_inventory_free(struct re_loader *loader)
{
    free(loader->arrivals);
    *loader = (struct re_loader){0};
}

static int list_files(struct re_store *store)
{
    struct re_loader *loader = &store->loader;
    struct listed listed = {0};
    int error = store->files.disk.list(store->files.disk.context, found, &listed);

    if (error == 0 && listed.count > 0) {
        qsort(listed.files, listed.count, sizeof *listed.files, by_number);
        loader->arrivals = calloc(listed.count, sizeof *loader->arrivals);
        listed.failed |= loader->arrivals == NULL;
        for (size_t i = 0; i < listed.count && !listed.failed; i++)
            listed.failed = !receive(store, listed.files[i]);
    }
    free(listed.files);
    if (!listed.failed)
        return error;
    for (size_t i = 0; loader->arrivals != NULL && i < loader->count; i++)
        re_shelves_remove(&store->shelves, loader->arrivals[i].segment);
    re_inventory_free(loader);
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

bool re_inventory_take(struct re_store *store)
{
    int error = list_files(store);

    if (error != 0) {
        re_files_report(&store->files, RE_STORE_UNREADABLE, 0, error);
        return false;
    }
    re_notes_load(&store->notes, &store->files, &store->eviction);
    shrink(store);
    return true;
}

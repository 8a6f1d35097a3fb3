#include "daemon/host/set.h"

#include <stdlib.h>
#include <string.h>

enum {
    FIRST_CAPACITY = 16,
};

static char *place(const struct set *set, size_t index)
{
    return (char *)set->items + index * set->item_size;
}

void set_add(struct set *set, const void *item)
{
    if (set->count == set->capacity) {
        size_t capacity = set->capacity ? 2 * set->capacity : FIRST_CAPACITY;
        void *items = reallocarray(set->items, capacity, set->item_size);

        if (!items) {
            set->incomplete = true;
            return;
        }
        set->items = items;
        set->capacity = capacity;
    }
    memcpy(place(set, set->count++), item, set->item_size);
}

static int compare(const void *left, const void *right, void *size)
{
    return memcmp(left, right, *(const size_t *)size);
}

void set_sort(struct set *set)
{
    size_t kept = 1;

    if (set->count == 0)
        return;
    qsort_r(set->items, set->count, set->item_size, compare, &set->item_size);
    for (size_t i = 1; i < set->count; i++) {
        if (memcmp(place(set, i), place(set, kept - 1), set->item_size) != 0)
            memmove(place(set, kept++), place(set, i), set->item_size);
    }
    set->count = kept;
}

const void *set_find(const struct set *set, const void *item)
{
    size_t low = 0;
    size_t high = set->count;

    while (low < high) {
        size_t middle = low + (high - low) / 2;
        int order = memcmp(item, place(set, middle), set->item_size);

        if (order == 0)
            return place(set, middle);
        if (order < 0)
            high = middle;
        else
            low = middle + 1;
    }
    return NULL;
}

const void *set_at(const struct set *set, size_t index)
{
    return place(set, index);
}

void set_clear(struct set *set)
{
    free(set->items);
    *set = (struct set){.item_size = set->item_size};
}

void set_replace(struct set *set, struct set *next)
{
    free(set->items);
    *set = *next;
    *next = (struct set){.item_size = set->item_size};
}

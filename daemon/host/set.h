/* A growing array of values without padding. Once sorted, it is a set. */
#ifndef DAEMON_HOST_SET_H
#define DAEMON_HOST_SET_H

#include <stdbool.h>
#include <stddef.h>

struct set {
    void *items;
    size_t item_size;
    size_t count;
    size_t capacity;
    bool incomplete; /* memory ran out in some set_add() */
};

#define SET_OF(type) ((struct set){.item_size = sizeof(type)})

void set_add(struct set *set, const void *item);

/* In the order of memcmp(), and each value once. */
void set_sort(struct set *set);

/* For a sorted set. Returns NULL if it lacks the value. */
const void *set_find(const struct set *set, const void *item);

const void *set_at(const struct set *set, size_t index);

/* Leaves an empty set of the same type. */
void set_clear(struct set *set);

/* Frees `set`, and moves `next` into its place. */
void set_replace(struct set *set, struct set *next);

#endif

#include "daemon/peers/directory.h"

#include <stdlib.h>

static int compare_key(const void *key, const void *entry)
{
    return memcmp(key, &(*(struct peer *const *)entry)->config->public_key, KEY_SIZE);
}

static int compare_entries(const void *left, const void *right)
{
    return compare_key(&(*(struct peer *const *)left)->config->public_key, right);
}

void directory_sort(struct peers *peers)
{
    memcpy(peers->by_key, peers->list, sizeof peers->by_key);
    qsort(peers->by_key, peers->count, sizeof(struct peer *), compare_entries);
}

struct peer *directory_find(const struct peers *peers, const struct public_key *key)
{
    struct peer *const *entry =
        bsearch(key, peers->by_key, peers->count, sizeof(struct peer *), compare_key);

    return entry != NULL ? *entry : NULL;
}

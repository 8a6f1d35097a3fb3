#include "daemon/peers/mentions.h"

#include <stdlib.h>
#include <xxhash.h>

#include "daemon/peers/connection.h"

static int compare(const void *one, const void *other)
{
    uint64_t left = ((const struct mention *)one)->name;
    uint64_t right = ((const struct mention *)other)->name;

    return (left > right) - (left < right);
}

void mentions_forget(struct mentions *mentions)
{
    free(mentions->heard);
    mentions->heard = NULL;
    mentions->count = 0;
}

bool mentions_hear(struct mentions *mentions, struct mention_list list)
{
    mentions_forget(mentions);
    if (list.count == 0)
        return true;
    mentions->heard = calloc(list.count, sizeof *mentions->heard);
    if (mentions->heard == NULL)
        return false;
    mentions->count = list.count;
    memcpy(mentions->heard, list.items, list.count * sizeof *mentions->heard);
    qsort(mentions->heard, list.count, sizeof *mentions->heard, compare);
    return true;
}

const struct mention *mentions_find(const struct mentions *mentions, const struct peer *host)
{
    struct mention wanted = {.name = key_name(&host->config->public_key)};

    return mentions->count > 0
               ? bsearch(&wanted, mentions->heard, mentions->count, sizeof wanted, compare)
               : NULL;
}

void mentions_doubt(struct mentions *mentions)
{
    mentions->told = mentions->told != 0;
}

void mentions_tell(struct mentions *mentions, struct peer *peer, enum message_type type,
                   struct mention_list list)
{
    struct connection *connection = connection_for_detours(peer);
    uint64_t hash = XXH3_64bits(list.items, list.count * sizeof(struct mention));

    if (connection == NULL || hash == mentions->told || (mentions->told == 0 && list.count == 0))
        return;
    mentions->told = hash;
    connection_say(connection, &(struct message){.type = type, .mentions = list});
}

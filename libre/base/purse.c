#include "libre/base/purse.h"

#include <stdlib.h>

enum {
    BLOCK_OVERHEAD = 24, /* the allocator's */
};

bool re_purse_allows(const struct re_purse *purse, size_t size)
{
    size_t cost = size + BLOCK_OVERHEAD;

    return purse->used + cost <= RE_PURSE_OWN ||
           purse->used + purse->reserve->used + 2 * cost <= purse->reserve->size;
}

void *re_purse_take(struct re_purse *purse, size_t size)
{
    void *block = re_purse_allows(purse, size) ? malloc(size) : NULL;

    if (block != NULL) {
        purse->used += size + BLOCK_OVERHEAD;
        purse->reserve->used += size + BLOCK_OVERHEAD;
    }
    return block;
}

void re_purse_return(struct re_purse *purse, void *block, size_t size)
{
    purse->used -= size + BLOCK_OVERHEAD;
    purse->reserve->used -= size + BLOCK_OVERHEAD;
    free(block);
}

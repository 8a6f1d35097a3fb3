#include "libre/link/clerk.h"

#include <string.h>

bool re_clerk_locate(const struct re_store *store, uint32_t owner, const struct re_errand *errand,
                     re_address *address)
{
    const struct re_recall *recall = &errand->recall;

    *address = recall->address;
    if (errand->keeps)
        return false;
    if (recall->naming == RE_BY_DIGEST)
        return re_store_find_digest(store, owner, recall->digest, address);
    return recall->naming == RE_BY_ADDRESS && re_store_may_see(store, owner, *address);
}

static bool fetch(struct re_store *store, uint32_t owner, const struct re_errand *errand,
                  uint32_t following, uint64_t now, struct re_errand *reply)
{
    struct re_stored stored;
    re_address address;

    if (!re_clerk_locate(store, owner, errand, &address) ||
        !re_store_read(store, address, following, now, &stored))
        return false;
    if (errand->recall.naming == RE_BY_DIGEST &&
        memcmp(stored.digest, errand->recall.digest, RE_DIGEST_SIZE) != 0)
        return false;
    memcpy(reply->recall.digest, stored.digest, RE_DIGEST_SIZE);
    reply->foreign = re_owner_of(address) != owner;
    reply->bytes = stored.bytes;
    return true;
}

bool re_clerk_run(struct re_store *store, uint32_t owner, const struct re_errand *errand,
                  uint32_t following, uint64_t now, struct re_errand *reply)
{
    bool received = errand->from == RE_PARTY_RECEIVER;
    struct re_recall *recall = &reply->recall;

    *reply = re_errand_reply(errand);
    if (errand->keeps) {
        reply->succeeded =
            re_store_keep(store, re_shelf(owner, received), errand->bytes, now, &recall->address);
        return reply->succeeded && !received;
    }
    if (recall->naming == RE_BY_HOOK)
        reply->succeeded = re_store_find_hook(store, owner, recall->hook, &recall->address);
    else
        reply->succeeded = fetch(store, owner, errand, following, now, reply);
    return reply->succeeded || !recall->quiet;
}

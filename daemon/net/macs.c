/*
 * A seeded permutation turns the 60 bits of address and VLAN into a bucket number and a tag, which
 * together are still exact. So an entry (valid bit, tag, port) is one atomic word, and no reader
 * can see an address with another's port. Its time lies beside it; a race there shifts aging only.
 */
#include "daemon/net/macs.h"

#include <stdatomic.h>
#include <stdlib.h>

enum {
    VLAN_BITS = 12,
    KEY_BITS = 8 * MAC_SIZE + VLAN_BITS,
    PORT_BITS = 16,
    BUCKET_BITS = 13,
    TAG_BITS = KEY_BITS - BUCKET_BITS,
    WAYS = MACS_CAPACITY >> BUCKET_BITS,
    NO_WAY = -1,
};

struct bucket {
    _Atomic uint64_t entries[WAYS]; /* 0 is free */
    _Atomic uint32_t seen_seconds[WAYS];
};

struct macs {
    uint64_t seed;
    _Atomic uint32_t aging_seconds;
    struct bucket buckets[1 << BUCKET_BITS];
    _Atomic int32_t held[1 << PORT_BITS]; /* entries by port */
};

struct place {
    size_t bucket;
    uint64_t tag; /* with the valid bit */
};

struct macs *macs_new(uint64_t seed, uint32_t aging_ms)
{
    struct macs *macs = calloc(1, sizeof *macs);

    if (!macs)
        return NULL;
    macs->seed = seed;
    macs_set_aging(macs, aging_ms);
    return macs;
}

void macs_free(struct macs *macs)
{
    free(macs);
}

void macs_set_aging(struct macs *macs, uint32_t aging_ms)
{
    macs->aging_seconds = (uint32_t)(((uint64_t)aging_ms + 999) / 1000);
}

static struct place locate(const struct macs *macs, const uint8_t mac[MAC_SIZE], uint16_t vlan)
{
    const uint64_t key_mask = (UINT64_C(1) << KEY_BITS) - 1;
    const uint64_t valid = UINT64_C(1) << TAG_BITS;
    uint64_t key = vlan & ((1U << VLAN_BITS) - 1);

    for (int i = 0; i < MAC_SIZE; i++)
        key = key << 8 | mac[i];

    /* Each step can be undone: the multipliers are odd. */
    key = (key ^ macs->seed) * UINT64_C(0x9e3779b97f4a7c15) & key_mask;
    key ^= key >> (KEY_BITS / 2);
    key = (key + macs->seed) * UINT64_C(0xbf58476d1ce4e5b9) & key_mask;
    return (struct place){.bucket = (size_t)(key >> TAG_BITS), .tag = valid | (key & (valid - 1))};
}

static int find(const struct bucket *bucket, uint64_t tag, int first_way, uint64_t *entry)
{
    for (int way = first_way; way < WAYS; way++) {
        *entry = bucket->entries[way];
        if (*entry >> PORT_BITS == tag)
            return way;
    }
    return NO_WAY;
}

/* Signed, because another thread's clock may be a moment ahead. */
static int64_t age_seconds(const struct bucket *bucket, int way, uint64_t now_ms)
{
    return (int32_t)((uint32_t)(now_ms / 1000) - bucket->seen_seconds[way]);
}

static bool replace(struct macs *macs, struct bucket *bucket, int way, uint64_t old, uint64_t entry)
{
    if (!atomic_compare_exchange_strong(&bucket->entries[way], &old, entry))
        return false;
    if (old)
        macs->held[(uint16_t)old]--;
    if (entry)
        macs->held[(uint16_t)entry]++;
    return true;
}

/* A free or aged way; else the oldest of the port that holds most, if that is `port` or above. */
static int choose_victim(const struct macs *macs, const struct bucket *bucket, uint16_t port,
                         uint64_t now_ms, uint64_t *victim_entry)
{
    int victim = NO_WAY;
    int32_t most_held = macs->held[port];
    int64_t oldest = INT64_MIN;

    for (int way = 0; way < WAYS; way++) {
        uint64_t entry = bucket->entries[way];
        int64_t age = age_seconds(bucket, way, now_ms);

        if (!entry || age > macs->aging_seconds) {
            *victim_entry = entry;
            return way;
        }

        int32_t held = macs->held[(uint16_t)entry];

        if (held > most_held || (held == most_held && age > oldest)) {
            victim = way;
            *victim_entry = entry;
            most_held = held;
            oldest = age;
        }
    }
    return victim;
}

/* Two threads may have added one address at once. */
static void remove_duplicates(struct macs *macs, struct bucket *bucket, uint64_t tag)
{
    uint64_t entry;
    int way = find(bucket, tag, 0, &entry);

    while (way != NO_WAY) {
        way = find(bucket, tag, way + 1, &entry);
        if (way != NO_WAY)
            replace(macs, bucket, way, entry, 0);
    }
}

void macs_learn(struct macs *macs, const uint8_t mac[MAC_SIZE], uint16_t vlan, uint16_t port,
                uint64_t now_ms)
{
    if (mac[0] & MAC_GROUP_BIT)
        return;

    struct place place = locate(macs, mac, vlan);
    struct bucket *bucket = &macs->buckets[place.bucket];
    uint64_t entry = place.tag << PORT_BITS | port;
    uint64_t old;
    int way = find(bucket, place.tag, 0, &old);

    if (way != NO_WAY && old == entry) {
        if (age_seconds(bucket, way, now_ms) > 0)
            bucket->seen_seconds[way] = (uint32_t)(now_ms / 1000);
        return;
    }
    if (way == NO_WAY)
        way = choose_victim(macs, bucket, port, now_ms, &old);

    /* Whoever loses a race learns from the next frame. */
    if (way == NO_WAY || !replace(macs, bucket, way, old, entry))
        return;
    bucket->seen_seconds[way] = (uint32_t)(now_ms / 1000);
    remove_duplicates(macs, bucket, place.tag);
}

bool macs_lookup(const struct macs *macs, const uint8_t mac[MAC_SIZE], uint16_t vlan,
                 uint64_t now_ms, uint16_t *port)
{
    struct place place = locate(macs, mac, vlan);
    const struct bucket *bucket = &macs->buckets[place.bucket];
    uint64_t entry;
    int way = find(bucket, place.tag, 0, &entry);

    if (way == NO_WAY || age_seconds(bucket, way, now_ms) > macs->aging_seconds)
        return false;
    *port = (uint16_t)entry;
    return true;
}

void macs_forget_port(struct macs *macs, uint16_t port)
{
    for (size_t i = 0; i < 1U << BUCKET_BITS && macs->held[port] != 0; i++) {
        for (int way = 0; way < WAYS; way++) {
            uint64_t entry = macs->buckets[i].entries[way];

            if (entry && (uint16_t)entry == port)
                replace(macs, &macs->buckets[i], way, entry, 0);
        }
    }
}

#include "ctl/analyze/keeping.h"

#include <stdlib.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "libre/base/protocol.h"
#include "libre/base/util.h"
#include "libre/sample/kernels.h"

enum {
    SPAN = RE_HOOK_SPAN, /* of a sample: a shorter repeat leads to no recall */
    PERIOD = 256,        /* between samples, before any thinning */
    ANCHORS_MAX = 4 * RE_SLICE_PLAIN_MAX / PERIOD,
    STREAMS = 1024,
    SEGMENTS = 64,
};

struct sample {
    uint64_t hash;   /* 0 in a free slot */
    uint64_t serial; /* of its segment; modulo SEGMENTS, that segment's place */
};

struct segment {
    uint64_t serial;
    uint64_t bytes;
    uint64_t used; /* when it was last written or found, by the clock */
};

/* Carries a sample, and its verdict, from one payload of a flow to the next. */
struct stream {
    uint64_t name;
    bool held; /* the last sample was, and so are the bytes up to the next taken to be */
    size_t length;
    uint8_t tail[SPAN - 1];
};

struct keeping {
    const struct re_kernels *kernels;
    uint64_t segment_size;
    uint64_t clock; /* counts samples */
    uint64_t evicted_bytes;
    struct segment *open;
    int64_t returning; /* of the samples in it: those that were evicted before, less the new */
    struct segment segments[SEGMENTS];
    struct stream streams[STREAMS];
    uint8_t joined[SPAN + RE_SLICE_PLAIN_MAX];

    unsigned thinning; /* one sample in 2 to this power is followed */
    size_t count;
    size_t size;
    struct sample slots[]; /* with linear probing */
};

struct keeping *keeping_new(uint64_t store_size, size_t slots)
{
    struct keeping *keeping = calloc(1, sizeof *keeping + slots * sizeof *keeping->slots);

    if (!keeping)
        return NULL;
    keeping->kernels = re_kernels_best();
    keeping->segment_size = store_size / SEGMENTS;
    keeping->open = keeping->segments;
    keeping->size = slots;
    for (size_t i = 0; i < SEGMENTS; i++)
        keeping->segments[i].serial = i;
    return keeping;
}

void keeping_free(struct keeping *keeping)
{
    free(keeping);
}

static bool is_followed(const struct keeping *keeping, uint64_t hash)
{
    return hash != 0 && (unsigned)__builtin_clzll(hash) >= keeping->thinning;
}

/* The slot that has the hash, or else the free one where it belongs. */
static struct sample *slot_of(struct keeping *keeping, uint64_t hash)
{
    size_t slot = (size_t)hash & (keeping->size - 1);

    while (keeping->slots[slot].hash != 0 && keeping->slots[slot].hash != hash)
        slot = (slot + 1) & (keeping->size - 1);
    return &keeping->slots[slot];
}

/* Starting at a free slot, each sample that stays is put back no later than where it was. */
static void thin(struct keeping *keeping)
{
    size_t start = (size_t)(slot_of(keeping, 0) - keeping->slots);

    keeping->thinning++;
    keeping->count = 0;
    for (size_t i = 1; i < keeping->size; i++) {
        struct sample *slot = &keeping->slots[(start + i) & (keeping->size - 1)];
        struct sample sample = *slot;

        *slot = (struct sample){0};
        if (is_followed(keeping, sample.hash)) {
            *slot_of(keeping, sample.hash) = sample;
            keeping->count++;
        }
    }
}

/* Returns whether the sample is held. One that is not goes to the open segment. */
static bool follow(struct keeping *keeping, uint64_t hash)
{
    struct sample *sample = slot_of(keeping, hash);
    struct segment *segment = &keeping->segments[sample->serial % SEGMENTS];
    bool known = sample->hash != 0;

    keeping->clock++;
    if (known && segment->serial == sample->serial) {
        segment->used = keeping->clock;
        return true;
    }
    *sample = (struct sample){hash, keeping->open->serial};
    keeping->returning += known ? 1 : -1;
    keeping->count += !known;
    if (keeping->count > keeping->size / 2)
        thin(keeping);
    return false;
}

static struct stream *stream_of(struct keeping *keeping, const struct re_flow_key *flow)
{
    uint64_t name = XXH3_64bits(flow, sizeof *flow);
    struct stream *stream = &keeping->streams[name % STREAMS];

    if (stream->name != name)
        *stream = (struct stream){.name = name};
    return stream;
}

/* The same for both directions. */
static uint64_t name_hosts(const struct re_flow_key *flow)
{
    return XXH3_64bits(flow->source, sizeof flow->source) +
           XXH3_64bits(flow->destination, sizeof flow->destination);
}

/* Of `joined`, only the bytes from `begin` on count. A verdict holds from its sample's end. */
static size_t count_held(struct keeping *keeping, struct stream *stream, uint64_t hosts,
                         size_t begin, size_t end)
{
    struct re_anchor_search search = {keeping->joined, 0, end - RE_MIN(end, SPAN - 1),
                                      re_anchor_threshold(PERIOD)};
    uint32_t anchors[ANCHORS_MAX];
    size_t count = keeping->kernels->anchors(&search, anchors, ANCHORS_MAX);
    size_t held = 0;

    for (size_t i = 0; i < count; i++) {
        uint64_t hash = XXH3_64bits_withSeed(keeping->joined + anchors[i], SPAN, hosts);
        size_t next = anchors[i] + SPAN;

        if (!is_followed(keeping, hash))
            continue;
        held += stream->held ? next - begin : 0;
        begin = next;
        stream->held = follow(keeping, hash);
    }
    return held + (stream->held ? end - begin : 0);
}

size_t keeping_pass(struct keeping *keeping, const struct re_flow_key *flow,
                    struct re_bytes payload)
{
    if (payload.length == 0)
        return 0;

    struct stream *stream = stream_of(keeping, flow);
    size_t end = stream->length + payload.length;

    memcpy(keeping->joined, stream->tail, stream->length);
    memcpy(keeping->joined + stream->length, payload.data, payload.length);

    size_t held = count_held(keeping, stream, name_hosts(flow), stream->length, end);

    stream->length = RE_MIN(end, sizeof stream->tail);
    memcpy(stream->tail, keeping->joined + end - stream->length, stream->length);
    return held;
}

/* As in the store, a loop that does not fit keeps the part that is there, and the newcomer goes. */
static struct segment *choose_victim(struct keeping *keeping)
{
    struct segment *victim = keeping->segments;

    if (keeping->returning > 0)
        return keeping->open;
    for (size_t i = 1; i < SEGMENTS; i++) {
        if (keeping->segments[i].used < victim->used)
            victim = &keeping->segments[i];
    }
    return victim;
}

void keeping_charge(struct keeping *keeping, uint64_t bytes)
{
    keeping->open->used = ++keeping->clock;
    while (keeping->open->bytes + bytes > keeping->segment_size) {
        bytes -= keeping->segment_size - keeping->open->bytes;
        keeping->open->bytes = keeping->segment_size;
        keeping->open = choose_victim(keeping);
        keeping->evicted_bytes += keeping->open->bytes;
        *keeping->open = (struct segment){keeping->open->serial + SEGMENTS, 0, ++keeping->clock};
        keeping->returning = 0;
    }
    keeping->open->bytes += bytes;
}

uint64_t keeping_period(const struct keeping *keeping)
{
    return (uint64_t)PERIOD << keeping->thinning;
}

uint64_t keeping_used_bytes(const struct keeping *keeping)
{
    uint64_t used = 0;

    for (size_t i = 0; i < SEGMENTS; i++)
        used += keeping->segments[i].bytes;
    return used;
}

uint64_t keeping_evicted_bytes(const struct keeping *keeping)
{
    return keeping->evicted_bytes;
}

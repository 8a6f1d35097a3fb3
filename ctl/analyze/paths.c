#include "ctl/analyze/paths.h"

#include <malloc.h>
#include <stdlib.h>
#include <sys/mman.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "libre/base/util.h"
#include "libre/cache/budget.h"

enum {
    MAPPED_MIN = 128 << 10,
    ROUNDS_PER_CACHE = 64,  /* how often the cache is shared out anew while its size passes */
    BYTES_PER_NS = 2,       /* keeps the clock going where a capture's stands still */
    FRAMES_PER_PAGE = 4096, /* for which a page keeps its idle path from being replaced */
};

#define DISORDER_MAX_NS UINT64_C(5000000)
#define PAUSE_MAX_NS UINT64_C(1000000000)

struct path {
    struct re_rehearsal *link;
    struct re_account accounts[RE_ENDS];
    bool has_sent[RE_ENDS]; /* the other end gets no share of the cache */
    uint64_t last_frame;
    struct payer payer; /* of that frame */
};

struct paths {
    const struct config *config;
    struct cost_sink sink;
    void *memory;
    struct re_pool pool;
    struct re_workspace *workspace;
    struct re_counters counters; /* since they were last passed on */
    uint64_t frames;
    uint64_t bytes_since_round;
    uint64_t capture_ns; /* the latest time in the capture */
    uint64_t clock_ns;
    size_t count;
    uint64_t names[PATHS_MAX];
    struct path paths[PATHS_MAX];
};

struct paths *paths_new(const struct config *config, struct cost_sink sink)
{
    struct paths *paths = calloc(1, sizeof *paths);
    size_t size = (size_t)config->cache_size;

    if (!paths)
        return NULL;
#ifdef M_MMAP_THRESHOLD
    /* A link touches little of its size. From glibc's heap, each would be cleared whole. */
    mallopt(M_MMAP_THRESHOLD, MAPPED_MIN);
#endif
    paths->config = config;
    paths->sink = sink;
    paths->workspace = re_workspace_new(RE_RETAINED_MIN);
    paths->memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
                         MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (!paths->workspace || paths->memory == MAP_FAILED) {
        paths_free(paths);
        return NULL;
    }
    madvise(paths->memory, size, MADV_HUGEPAGE);
    re_pool_init(&paths->pool, paths->memory, size);
    return paths;
}

void paths_free(struct paths *paths)
{
    if (!paths)
        return;
    for (size_t i = 0; i < paths->count; i++)
        re_rehearsal_free(paths->paths[i].link);
    re_workspace_free(paths->workspace);
    if (paths->memory != MAP_FAILED)
        munmap(paths->memory, (size_t)paths->config->cache_size);
    free(paths);
}

static uint64_t name_of(const uint8_t *source, const uint8_t *destination, uint8_t version)
{
    size_t size = sizeof((struct re_flow_key *)0)->source;

    return XXH3_64bits_withSeed(destination, size, XXH3_64bits_withSeed(source, size, version));
}

uint64_t paths_name(const struct re_flow_key *flow)
{
    return name_of(flow->source, flow->destination, flow->version);
}

uint64_t paths_peak_cache_bytes(const struct paths *paths)
{
    return (uint64_t)paths->pool.touched * RE_PAGE_SIZE;
}

static void share_cache(struct paths *paths)
{
    struct re_account *accounts[RE_ENDS * PATHS_MAX] = {0};
    struct re_sender *senders[RE_ENDS * PATHS_MAX];
    size_t count = 0;

    for (struct path *path = paths->paths; path < paths->paths + paths->count; path++) {
        for (size_t end = 0; end < RE_ENDS; end++) {
            struct re_sender *sender = re_rehearsal_sender(path->link, end);

            if (!path->has_sent[end])
                continue;
            path->accounts[end].used = re_sender_used(sender);
            path->accounts[end].opened = sender->encoder.history.generation;
            accounts[count] = &path->accounts[end];
            senders[count++] = sender;
        }
    }
    re_budget_share(accounts, count, paths->pool.count);
    for (size_t i = 0; i < count; i++)
        re_sender_resize(senders[i], accounts[i]->limit, accounts[i]->limit);
    paths->bytes_since_round = 0;
}

static struct re_counters take_counters(struct paths *paths)
{
    struct re_counters counters = paths->counters;

    paths->counters = (struct re_counters){0};
    return counters;
}

/* A path is looked at only when it has a frame, so what its timers send is made up for then. */
static void catch_up(struct paths *paths, struct path *path, re_time now)
{
    re_rehearsal_advance(path->link, now);
    if (paths->counters.wire_bytes == 0)
        return;

    struct re_counters cost = take_counters(paths);

    paths->sink.charge(paths->sink.context, &path->payer, &cost);
}

static struct path *find(struct paths *paths, uint64_t name)
{
    for (size_t i = 0; i < paths->count; i++) {
        if (paths->names[i] == name)
            return &paths->paths[i];
    }
    return NULL;
}

/* So that a scan of many hosts does not cost a busy pair its history. */
static uint64_t worth(const struct path *path)
{
    uint64_t pages = (uint64_t)path->accounts[0].used + path->accounts[1].used;

    return path->last_frame + pages * FRAMES_PER_PAGE;
}

static size_t make_place(struct paths *paths)
{
    size_t place = 0;

    if (paths->count < PATHS_MAX)
        return paths->count++;
    for (size_t i = 1; i < PATHS_MAX; i++) {
        if (worth(&paths->paths[i]) < worth(&paths->paths[place]))
            place = i;
    }
    catch_up(paths, &paths->paths[place], RE_NEVER);
    re_rehearsal_free(paths->paths[place].link);
    return place;
}

/* The seeds are no secret here, so that the same input gives the same result. */
static struct path *add(struct paths *paths, uint64_t name, uint64_t other_name)
{
    struct re_rehearsal *link = re_rehearsal_new(&(struct re_rehearsal_setup){
        .pool = &paths->pool,
        .workspace = paths->workspace,
        .settings = &paths->config->codec,
        .counters = &paths->counters,
        .batch = paths->config->batch_ms * RE_MILLISECOND,
        .seeds = {name, other_name},
    });

    if (!link)
        return NULL;

    size_t place = make_place(paths);

    paths->names[place] = name;
    paths->paths[place] = (struct path){.link = link};
    return &paths->paths[place];
}

/* A long step back is the start of another capture, and a short one is disorder. */
static re_time advance_clock(struct paths *paths, const struct carried *carried)
{
    uint64_t step_ns = 0;

    if (carried->time_ns > paths->capture_ns ||
        paths->capture_ns - carried->time_ns > DISORDER_MAX_NS) {
        step_ns = RE_MIN(carried->time_ns - paths->capture_ns, PAUSE_MAX_NS);
        paths->capture_ns = carried->time_ns;
    }
    paths->clock_ns += RE_MAX(step_ns, carried->frame.length / BYTES_PER_NS);
    return RE_SECOND + paths->clock_ns / NANOSECONDS_PER_MICROSECOND;
}

/* A path goes by the lower name of its two directions, which is that of its first end. */
bool paths_send(struct paths *paths, const struct carried *carried, const struct payer *payer,
                struct passage *passage)
{
    const struct re_flow_key *flow = &carried->layout.key;
    uint64_t out = paths_name(flow);
    uint64_t back = name_of(flow->destination, flow->source, flow->version);
    size_t end = out > back;
    re_time now = advance_clock(paths, carried);
    struct path *path = find(paths, RE_MIN(out, back));

    if (!path && !(path = add(paths, RE_MIN(out, back), RE_MAX(out, back))))
        return false;
    catch_up(paths, path, now);
    if (!path->has_sent[end] ||
        paths->bytes_since_round >= paths->config->cache_size / ROUNDS_PER_CACHE) {
        path->has_sent[end] = true;
        share_cache(paths);
    }
    passage->treatment = re_rehearsal_send(path->link, end, &carried->frame, &carried->layout, now);
    passage->cost = take_counters(paths);
    path->payer = *payer;
    path->last_frame = ++paths->frames;
    paths->bytes_since_round += carried->frame.length;
    return true;
}

void paths_finish(struct paths *paths)
{
    for (size_t i = 0; i < paths->count; i++)
        catch_up(paths, &paths->paths[i], RE_NEVER);
}

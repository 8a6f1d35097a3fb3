#include "ctl/analyze/paths.h"

#include <stdlib.h>
#include <sys/mman.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "libre/base/util.h"
#include "libre/cache/budget.h"
#include "libre/link/sender.h"

enum {
    DATAGRAM_COST = RE_UNDERLAY_IPV4 + RE_DATAGRAM_OVERHEAD,
    REPORT_COST = 14,       /* a report record with one range */
    ROUNDS_PER_CACHE = 64,  /* how often the cache is shared out anew while its size passes */
    BYTES_PER_NS = 2,       /* keeps the clock going where a capture's stands still */
    FRAMES_PER_PAGE = 4096, /* for which a page keeps its idle path from being replaced */
};

/* A bare ack answers data that was sent at least this long ago: 250 KB at 1 Gbit/s. */
#define IN_FLIGHT (2 * RE_MILLISECOND)
#define DISORDER_MAX_NS UINT64_C(5000000)
#define PAUSE_MAX_NS UINT64_C(1000000000)

struct path {
    struct re_sender *sender;
    struct re_account account;
    uint64_t last_frame;
    re_time last_coded; /* when it last sent a slice that calls for a report */
    re_time report_due; /* RE_NEVER while none is owed to it */
};

struct paths {
    const struct config *config;
    void *memory;
    struct re_pool pool;
    struct re_workspace *workspace;
    struct re_counters counters; /* of the frame being sent */
    uint64_t frames;
    uint64_t bytes_since_round;
    uint64_t capture_ns; /* the latest time in the capture */
    uint64_t clock_ns;
    size_t count;
    uint64_t names[PATHS_MAX];
    struct path paths[PATHS_MAX];
};

struct paths *paths_new(const struct config *config)
{
    struct paths *paths = calloc(1, sizeof *paths);
    size_t size = (size_t)config->cache_size;

    if (!paths)
        return NULL;
    paths->config = config;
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
        re_sender_free(paths->paths[i].sender);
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

static struct re_sealed count_datagram(void *context, struct re_bytes body, uint8_t class)
{
    struct re_counters *counters = context;

    (void)class;
    counters->wire_bytes += DATAGRAM_COST + body.length;
    return (struct re_sealed){0};
}

static void share_cache(struct paths *paths)
{
    struct re_account *accounts[PATHS_MAX];

    for (size_t i = 0; i < paths->count; i++) {
        struct path *path = &paths->paths[i];

        path->account.used = re_sender_used(path->sender);
        path->account.opened = path->sender->encoder.history.generation;
        accounts[i] = &path->account;
    }
    re_budget_share(accounts, paths->count, paths->pool.count);
    for (size_t i = 0; i < paths->count; i++)
        re_sender_resize(paths->paths[i].sender, accounts[i]->limit, accounts[i]->limit);
    paths->bytes_since_round = 0;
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
    return path->last_frame + (uint64_t)path->account.used * FRAMES_PER_PAGE;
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
    re_sender_free(paths->paths[place].sender);
    return place;
}

/* The seed is no secret here, so that the same input gives the same result. */
static struct path *add(struct paths *paths, uint64_t name)
{
    struct re_sender *sender = re_sender_new(&(struct re_sender_setup){
        .pool = &paths->pool,
        .workspace = paths->workspace,
        .settings = &paths->config->codec,
        .counters = &paths->counters,
        .output = {.emit = count_datagram, .context = &paths->counters},
        .seed = name,
    });

    if (!sender)
        return NULL;

    size_t place = make_place(paths);

    paths->names[place] = name;
    paths->paths[place] = (struct path){sender, .report_due = RE_NEVER};
    share_cache(paths);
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
    return IN_FLIGHT + paths->clock_ns / NANOSECONDS_PER_MICROSECOND;
}

/* The peer reports on what was sent up to `sent`: in a datagram of its own if that is overdue. */
static void report(struct paths *paths, struct path *path, re_time sent, re_time now)
{
    if (path->report_due == RE_NEVER)
        return;
    paths->counters.wire_bytes += REPORT_COST;
    if (now >= path->report_due) {
        paths->counters.wire_bytes += DATAGRAM_COST;
        sent = RE_MAX(sent, path->report_due);
    }
    re_sender_assume_stored(path->sender, sent);
    path->report_due = path->last_coded > sent ? now + RE_REPORT_SOON : RE_NEVER;
}

bool paths_send(struct paths *paths, const struct carried *carried, struct re_counters *cost)
{
    const struct re_flow_key *flow = &carried->layout.key;
    re_time now = advance_clock(paths, carried);
    struct path *path = find(paths, paths_name(flow));

    if (!path && !(path = add(paths, paths_name(flow))))
        return false;

    struct path *back = find(paths, name_of(flow->destination, flow->source, flow->version));

    paths->counters = (struct re_counters){0};
    if (back && back != path)
        report(paths, back, carried_payload(carried).length > 0 ? now : now - IN_FLIGHT, now);
    if (now >= path->report_due)
        report(paths, path, 0, now);

    re_sender_send(path->sender, &carried->frame, &carried->layout, now);
    re_sender_flush(path->sender, now);
    if (paths->counters.bypassed_bytes == 0) {
        path->last_coded = now;
        path->report_due = RE_MIN(path->report_due, now + RE_REPORT_SOON);
    }
    path->last_frame = ++paths->frames;

    paths->bytes_since_round += carried->frame.length;
    if (paths->bytes_since_round >= paths->config->cache_size / ROUNDS_PER_CACHE)
        share_cache(paths);
    *cost = paths->counters;
    return true;
}

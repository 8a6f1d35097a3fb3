#include "daemon/data/plane.h"

#include <errno.h>
#include <openssl/rand.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "daemon/data/worker.h"

enum {
    HUGE_PAGE_SIZE = 2 << 20,
    /* With fewer cores, a second worker takes its time from the programs that send and receive. */
    CORES_FOR_TWO_WORKERS = 4,
};

static size_t choose_worker_count(const struct config *config)
{
    cpu_set_t cores;

    if (config->workers != 0)
        return config->workers;
    return sched_getaffinity(0, sizeof cores, &cores) == 0 &&
                   CPU_COUNT(&cores) >= CORES_FOR_TWO_WORKERS
               ? 2
               : 1;
}

static bool reserve_cache(struct plane *plane, uint64_t wanted, struct error *error)
{
    /* More than 32 bits can address stays too much for mmap(), and does not wrap around. */
    size_t size = (size_t)RE_MIN(wanted, SIZE_MAX - 2 * (size_t)HUGE_PAGE_SIZE);
    uint8_t *memory = mmap(NULL, size + HUGE_PAGE_SIZE, PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);

    if (memory == MAP_FAILED)
        return error_set(error, "cannot reserve the cache: %s; lower cache-size", strerror(errno));
    plane->memory = memory;
    plane->memory_size = size + HUGE_PAGE_SIZE;
    memory += HUGE_PAGE_SIZE - (uintptr_t)memory % HUGE_PAGE_SIZE;
    madvise(memory, size, MADV_HUGEPAGE);
    madvise(memory, size, MADV_DONTDUMP); /* it holds other people's traffic */
    re_pool_init(&plane->pool, memory, size);
    return true;
}

static bool open_tables(struct plane *plane, struct error *error)
{
    const struct config *config = plane->config;
    uint64_t seeds[2];

    if (RAND_bytes((uint8_t *)seeds, sizeof seeds) != 1)
        return error_set(error, "the system gives no random numbers");
    plane->macs = macs_new(seeds[0], config->mac_aging_ms);
    plane->routes = plane_make_routes(config);
    return (plane->macs != NULL && plane->routes != NULL &&
            re_hook_table_init(&plane->resident, config->cache_size / RE_RESIDENT_SHARE,
                               seeds[1])) ||
           error_set(error, "out of memory");
}

struct plane *plane_open(const struct config *config, const struct sockaddr_storage *address,
                         struct error *error)
{
    struct plane *plane = calloc(1, sizeof *plane);
    size_t sockets;

    if (plane == NULL) {
        error_set(error, "out of memory");
        return NULL;
    }
    plane->config = config;
    plane->worker_count = choose_worker_count(config);
    plane->sender_count = (plane->worker_count + 1) / 2;
    sockets = RE_MAX(1, plane->worker_count / 2);
    if (udp_open(plane->sockets, sockets, address, marking_of(config), config->udp_gro, error)) {
        plane->socket_count = sockets;
        if (reserve_cache(plane, config->cache_size, error) && open_tables(plane, error))
            return plane;
    }
    plane_close(plane);
    return NULL;
}

bool plane_start(struct plane *plane, const struct vnet *device, struct error *error)
{
    bool ready = true;

    plane->device = *device;
    for (size_t i = 0; ready && i < plane->worker_count; i++)
        ready = (plane->workers[i] = worker_new(plane, i)) != NULL;
    for (size_t i = 0; ready && i < plane->worker_count; i++)
        ready = worker_start(plane->workers[i]);
    return ready ||
           error_set(error, "cannot start a worker: out of memory, threads or descriptors");
}

static bool is_running(const struct plane *plane, size_t number)
{
    return number < plane->worker_count && plane->workers[number] != NULL &&
           plane->workers[number]->running;
}

void plane_pause(struct plane *plane)
{
    if (plane->pauses++ > 0)
        return;
    for (size_t i = 0; is_running(plane, i); i++) {
        plane->workers[i]->must_pause = true;
        uv_async_send(&plane->workers[i]->bell);
    }
    for (size_t i = 0; is_running(plane, i); i++)
        uv_sem_wait(&plane->workers[i]->paused);
}

void plane_resume(struct plane *plane)
{
    if (--plane->pauses > 0)
        return;
    for (size_t i = 0; is_running(plane, i); i++)
        uv_sem_post(&plane->workers[i]->resumed);
}

void plane_stop(struct plane *plane)
{
    plane_pause(plane);
    plane->stopping = true;
    plane_resume(plane);
    for (size_t i = 0; i < plane->worker_count && plane->workers[i] != NULL; i++)
        worker_join(plane->workers[i]);
}

void plane_close(struct plane *plane)
{
    for (size_t i = 0; i < plane->worker_count; i++)
        worker_free(plane->workers[i]);
    udp_close(plane->sockets, plane->socket_count);
    re_hook_table_free(&plane->resident);
    re_rota_free(plane->rota);
    macs_free(plane->macs);
    routes_free(plane->routes);
    if (plane->memory != NULL)
        munmap(plane->memory, plane->memory_size);
    free(plane);
}

struct routes *plane_make_routes(const struct config *config)
{
    struct routes *routes;
    struct route *list;
    size_t count = 0;

    for (size_t i = 0; i < config->peer_count; i++)
        count += config->peers[i].allowed_ips.count;
    list = calloc(count + 1, sizeof *list);
    if (list == NULL)
        return NULL;
    count = 0;
    for (size_t i = 0; i < config->peer_count; i++)
        for (size_t j = 0; j < config->peers[i].allowed_ips.count; j++)
            list[count++] = (struct route){config->peers[i].allowed_ips.items[j], (uint16_t)i};
    routes = routes_new(list, count);
    free(list);
    return routes;
}

bool plane_open_rota(struct plane *plane)
{
    uint64_t seed;

    if (plane->rota == NULL && RAND_bytes((uint8_t *)&seed, sizeof seed) == 1)
        plane->rota = re_rota_new(plane->config->cache_size, seed);
    return plane->rota != NULL;
}

static int compare_names(const void *one, const void *other)
{
    uint64_t left = ((const struct named_position *)one)->name;
    uint64_t right = ((const struct named_position *)other)->name;

    return (left > right) - (left < right);
}

struct link *plane_find_named(const struct plane *plane, uint64_t name)
{
    const struct named_position *first = plane->by_name;
    const struct named_position *found = bsearch(&(struct named_position){.name = name}, first,
                                                 plane->name_count, sizeof *first, compare_names);

    if (found == NULL || (found > first && found[-1].name == name) ||
        (found + 1 < first + plane->name_count && found[1].name == name))
        return NULL;
    return plane->by_position[found->position];
}

void plane_adopt(struct plane *plane, const struct config *config, struct routes *routes)
{
    plane->config = config;
    routes_free(plane->routes);
    plane->routes = routes;
    macs_set_aging(plane->macs, config->mac_aging_ms);
    memset(plane->by_position, 0, sizeof plane->by_position);
    plane->name_count = config->peer_count;
    for (size_t i = 0; i < config->peer_count; i++)
        plane->by_name[i] =
            (struct named_position){key_name(&config->peers[i].public_key), (uint16_t)i};
    qsort(plane->by_name, plane->name_count, sizeof *plane->by_name, compare_names);
}

bool plane_was_sought(const struct plane *plane, size_t position)
{
    return plane->workers[0]->all_sought || plane->workers[0]->sought[position];
}

void plane_forget_sought(struct plane *plane)
{
    struct worker *reader = plane->workers[0];

    reader->all_sought = false;
    memset(reader->sought, 0, sizeof reader->sought);
}

struct drops plane_drops(const struct plane *plane)
{
    struct drops total = {0};

    for (size_t i = 0; i < plane->worker_count; i++) {
        const struct drops *drops = &plane->workers[i]->drops;

        total.unknown_datagrams += drops->unknown_datagrams;
        total.unroutable_frames += drops->unroutable_frames;
        total.looped_frames += drops->looped_frames;
        total.malformed_frames += drops->malformed_frames;
    }
    return total;
}

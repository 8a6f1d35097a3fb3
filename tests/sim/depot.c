#include "libre/link/clerk.h"
#include "tests/sim/require.h"
#include "tests/sim/world.h"

enum {
    QUEUE_MAX = 1024,
    SEGMENTS_A_STEP = 16,
    GROUP = 1,
};

#define EPOCH UINT64_C(1800000000) /* the date at which the simulated clock began */

struct depot_errand {
    struct depot_errand *next;
    re_time due;
    struct link *link;
    uint64_t meeting;
    struct re_errand errand;
    uint8_t bytes[];
};

/* A page that the store was given. */
struct depot_deposit {
    uint64_t hash;
    const struct link *link;
    bool received;
};

static uint32_t owner_of(const struct link *link)
{
    return (uint32_t)(link - link->world->links);
}

static uint64_t date_of(re_time now)
{
    return EPOCH + now / RE_SECOND;
}

static void enqueue(struct depot_queue *queue, struct depot_errand label)
{
    struct re_bytes bytes = label.errand.bytes;
    struct depot_errand *copy = malloc(sizeof *copy + bytes.length);

    require(copy != NULL, "there is memory");
    require(bytes.length <= RE_PAGE_SIZE, "an errand carries a page at most");
    *copy = label;
    copy->next = NULL;
    if (bytes.length > 0)
        copy->errand.bytes.data = memcpy(copy->bytes, bytes.data, bytes.length);
    *(queue->first != NULL ? &queue->last->next : &queue->first) = copy;
    queue->last = copy;
    queue->count++;
}

/* For the caller to free, or NULL. */
static struct depot_errand *dequeue(struct depot_queue *queue, re_time now)
{
    struct depot_errand *first = queue->first;

    if (first == NULL || first->due > now)
        return NULL;
    queue->first = first->next;
    queue->count--;
    return first;
}

static bool dispatch(void *context, const struct re_errand *errand)
{
    struct link *link = context;
    struct depot *depot = &link->host->depot;
    const struct depot_setup *setup = &link->host->setup.depot;
    struct depot_queue *queue =
        errand->to == RE_PARTY_STORE ? &depot->for_store : &depot->for_links;

    require(errand->to != RE_PARTY_STORE || depot->store != NULL, "errands go to a store that is");
    if (queue->count >= QUEUE_MAX || chance_of(&depot->chance, setup->errand_refusals))
        return false;
    if (!chance_of(&depot->chance, setup->errand_loss))
        enqueue(queue, (struct depot_errand){.due = link->world->now + setup->errand_delay,
                                             .link = link,
                                             .meeting = link->meetings,
                                             .errand = *errand});
    return true;
}

struct re_depot depot_interface(struct depot *depot, struct link *link)
{
    if (!depot->host->setup.depot.recalls)
        return (struct re_depot){0};
    return (struct re_depot){dispatch, link, owner_of(link), &depot->resident,
                             depot->store != NULL ? re_store_hooks(depot->store) : NULL};
}

static uint64_t hash_of(struct re_bytes bytes)
{
    return re_kernels_best()->checksum(bytes.data, bytes.length);
}

static void note_deposit(struct depot *depot, const struct depot_errand *keep)
{
    struct re_bytes bytes = keep->errand.bytes;

    require(memmem(bytes.data, bytes.length, DEPOT_TABOO, strlen(DEPOT_TABOO)) == NULL,
            "bypassed bytes never reach a disk");
    depot->deposits =
        realloc(depot->deposits, (depot->deposit_count + 1) * sizeof *depot->deposits);
    require(depot->deposits != NULL, "there is memory");
    depot->deposits[depot->deposit_count++] =
        (struct depot_deposit){hash_of(bytes), keep->link, keep->errand.from == RE_PARTY_RECEIVER};
}

static bool is_entitled(const struct depot *depot, const struct link *link,
                        const struct re_errand *reply)
{
    uint64_t hash = hash_of(reply->bytes);

    for (size_t i = depot->deposit_count; i > 0; i--) {
        const struct depot_deposit *deposit = &depot->deposits[i - 1];
        bool is_shared = deposit->received && link_is_shared(deposit->link) && link_is_shared(link);

        if (deposit->hash == hash && (reply->foreign ? is_shared : deposit->link == link))
            return true;
    }
    return false;
}

/* How many of the errands behind this one read the pages after its own. */
static uint32_t count_following(const struct depot *depot, const struct depot_errand *head)
{
    uint32_t count = 0;
    re_address first;
    re_address next;

    if (!re_clerk_locate(depot->store, owner_of(head->link), &head->errand, &first))
        return 0;
    for (const struct depot_errand *later = head->next; later != NULL; later = later->next) {
        if (!re_clerk_locate(depot->store, owner_of(later->link), &later->errand, &next) ||
            next != re_address_after(first, count + 1))
            break;
        count++;
    }
    return count;
}

static void run_in_store(struct depot *depot, const struct depot_errand *task)
{
    const struct depot_setup *setup = &depot->host->setup.depot;
    uint64_t accesses = depot->disk.reads + depot->disk.writes;
    struct depot_errand reply = *task;
    bool replies;

    if (task->errand.keeps)
        note_deposit(depot, task);
    depot->busy_until = RE_MAX(depot->busy_until, task->due);
    replies = re_clerk_run(depot->store, owner_of(task->link), &task->errand,
                           count_following(depot, task), date_of(depot->busy_until), &reply.errand);
    if (depot->disk.reads + depot->disk.writes > accesses)
        depot->busy_until += setup->disk_delay;
    require(reply.errand.bytes.length == 0 || is_entitled(depot, task->link, &reply.errand),
            "a peer gets only the pages that it or its group has brought");
    reply.due = depot->busy_until;
    if (replies && !chance_of(&depot->chance, setup->errand_loss))
        enqueue(&depot->for_links, reply);
}

static void run_store(struct depot *depot, re_time now)
{
    struct depot_errand *task;

    for (size_t i = 0; i < SEGMENTS_A_STEP && !depot->loaded; i++)
        depot->loaded = !re_store_load(depot->store);
    while (depot->busy_until <= now && (task = dequeue(&depot->for_store, now)) != NULL) {
        run_in_store(depot, task);
        free(task);
    }
    if (!depot->loaded || now < depot->tend_due)
        return;
    depot->tend_due = now + RE_SECOND;
    re_store_tend(depot->store, date_of(now));
    require(depot->faults > 0 || ramdisk_used(&depot->disk) <= depot->store_size,
            "a sound store stays within its size");
}

static void hand_over(const struct depot_errand *task, re_time now)
{
    if (task->meeting != task->link->meetings)
        return;
    task->link->touched = true;
    if (task->errand.to == RE_PARTY_SENDER)
        re_sender_take_errand(task->link->sender, &task->errand, now);
    else
        re_receiver_take_errand(task->link->receiver, &task->errand);
}

void depot_step(struct depot *depot, re_time now)
{
    struct depot_errand *task;

    if (depot->host->setup.depot.hung)
        depot->busy_until = now;
    else if (depot->store != NULL)
        run_store(depot, now);
    while ((task = dequeue(&depot->for_links, now)) != NULL) {
        hand_over(task, now);
        free(task);
    }
}

static void count_fault(void *context, enum re_store_fault fault, uint64_t file, int error)
{
    struct depot *depot = context;

    (void)file;
    (void)error;
    depot->faults += fault != RE_STORE_SHRUNK;
}

static void open_store(struct depot *depot)
{
    struct host *host = depot->host;

    depot->store = re_store_new(&(struct re_store_setup){
        .disk = ramdisk_interface(&depot->disk),
        .size = depot->store_size,
        .secret = {(uint8_t)owner_of(host->links[0])},
        .seed = chance_next(&depot->chance),
        .fault = count_fault,
        .context = depot,
    });
    require(depot->store != NULL, "there is memory");
    for (size_t i = 0; i < host->link_count; i++) {
        const struct link *link = host->links[i];
        const uint8_t identity[RE_STORE_OWNER_SIZE] = {1, (uint8_t)i};

        re_store_admit(depot->store, owner_of(link), identity, link_is_shared(link) ? GROUP : 0);
    }
}

void depot_start(struct depot *depot)
{
    const struct host *host = depot->host;
    uint64_t cache = (uint64_t)host->pool.count * RE_PAGE_SIZE;

    if (!host->setup.depot.recalls)
        return;
    require(re_hook_table_init(&depot->resident, cache / RE_RESIDENT_SHARE,
                               chance_next(&depot->chance)),
            "there is memory");
    depot->store_size = host->setup.depot.store_size;
    depot->loaded = false;
    depot->faults = 0;
    if (depot->store_size > 0)
        open_store(depot);
}

static void copy_files(struct ramdisk *to, const struct ramdisk *from)
{
    ramdisk_free(to);
    for (size_t i = 0; i < from->count; i++)
        ramdisk_put(to, from->files[i].number,
                    (struct re_bytes){from->files[i].bytes, from->files[i].size});
}

void depot_back_up(struct depot *depot)
{
    copy_files(&depot->backup, &depot->disk);
}

void depot_stop(struct depot *depot, enum depot_end end)
{
    while (depot->for_store.first != NULL)
        free(dequeue(&depot->for_store, RE_NEVER));
    while (depot->for_links.first != NULL)
        free(dequeue(&depot->for_links, RE_NEVER));
    if (end == DEPOT_POWER_CUT)
        ramdisk_cut_power(&depot->disk, depot->store);
    else if (end == DEPOT_STOP && !depot->host->setup.depot.hung && !depot->disk.dead)
        re_store_free(depot->store);
    else
        ramdisk_kill(&depot->disk, depot->store);
    if (end == DEPOT_ROLLBACK)
        copy_files(&depot->disk, &depot->backup);
    else if (end == DEPOT_LOSS)
        ramdisk_free(&depot->disk);
    depot->store = NULL;
    re_hook_table_free(&depot->resident);
    depot->resident = (struct re_hook_table){0};
}

void depot_init(struct depot *depot, struct host *host, uint64_t seed)
{
    depot->host = host;
    depot->chance.state = seed;
    ramdisk_init(&depot->disk, chance_next(&depot->chance));
}

void depot_free(struct depot *depot)
{
    ramdisk_free(&depot->disk);
    ramdisk_free(&depot->backup);
    free(depot->deposits);
}

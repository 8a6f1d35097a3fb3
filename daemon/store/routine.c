#include "daemon/store/routine.h"

#include <openssl/rand.h>
#include <time.h>

#include "daemon/system/clock.h"
#include "libre/base/util.h"

enum {
    TENDS_AFTER_WORK = 12, /* for idle files and buffers to go; then nothing is due */
};

#define TEND_INTERVAL RE_SECOND
#define PUBLISH_INTERVAL (20 * RE_MILLISECOND) /* a large store takes a while to count */
#define RETRY_INTERVAL (2 * RE_SECOND)
#define DRAIN_TIME (2 * RE_SECOND)

static uint64_t date(void)
{
    return (uint64_t)time(NULL);
}

static void on_fault(void *context, enum re_store_fault fault, uint64_t file, int error)
{
    struct routine *routine = context;

    if (fault == RE_STORE_UNREADABLE && file == 0 && !re_store_is_listed(routine->store)) {
        routine->listing_error = error;
        return;
    }
    if (fault == RE_STORE_UNREMOVABLE)
        routine->removal_error = error;
    /* A directory that has vanished is the cause, and gets the line. */
    if (error == 0 || disk_verify(routine->disk))
        status_note_fault(routine->status, fault, file, error, clock_now());
    else
        routine->due = 0;
}

static void publish(struct routine *routine)
{
    struct re_store_figures figures = re_store_figures(routine->store);

    status_publish(routine->status, &figures);
    routine->publish_due = RE_NEVER;
}

static void try_to_open(struct routine *routine)
{
    struct error why;

    routine->is_open = disk_open(routine->disk, &why);
    if (!routine->is_open) {
        status_note_unavailable(routine->status, &why);
        return;
    }
    registry_introduce(routine->registry, routine->store);
    re_store_load(routine->store);
    routine->is_open = routine->loading = re_store_is_listed(routine->store);
    if (routine->is_open) {
        status_note_loading(routine->status);
        return;
    }
    disk_close(routine->disk);
    status_note_unlisted(routine->status, routine->listing_error);
}

/* Removals count only once they would outlast a power cut. */
static void commit(struct routine *routine)
{
    int error = disk_commit(routine->disk);

    if (error != 0)
        on_fault(routine, RE_STORE_UNWRITABLE, 0, error);
    routine->leftover_error =
        re_store_has_leftovers(routine->store) ? routine->removal_error : error;
}

static void tend(struct routine *routine)
{
    if (routine->is_open && !disk_verify(routine->disk)) {
        routine->is_open = false;
        status_note_vanished(routine->status);
        re_store_unload(routine->store);
        publish(routine);
    }
    if (!routine->is_open)
        try_to_open(routine);
    if (routine->is_open && !routine->loading) {
        re_store_tend(routine->store, date());
        if (routine->leftover_error != 0)
            commit(routine);
        disk_rest(routine->disk);
        publish(routine);
        status_review(routine->status, disk_calls(routine->disk).room(routine->disk), clock_now());
    }
    routine->tends_left -= routine->tends_left > 0;
    routine->due = clock_now() + (routine->is_open ? TEND_INTERVAL : RETRY_INTERVAL);
}

static void load(struct routine *routine)
{
    routine->loading = re_store_load(routine->store);
    if (routine->loading)
        return;
    publish(routine);
    status_note_ready(routine->status);
}

static bool follow_registry(struct routine *routine)
{
    uint32_t version;

    if (routine->loading || routine->version == registry_version(routine->registry))
        return false;
    /* A flush is for the directory that the path leads to now. */
    if (!disk_verify(routine->disk)) {
        routine->due = 0;
        return true;
    }
    version = registry_apply(routine->registry, routine->store);
    commit(routine);
    publish(routine);
    routine->version = version;
    return true;
}

/* Returns whether there was anything to do. */
static bool work(struct routine *routine)
{
    bool worked = routine->loading;

    if (!routine->is_open) {
        desk_clear(&routine->desk);
        return false;
    }
    if (routine->loading)
        load(routine);
    desk_collect(&routine->desk);
    worked |= follow_registry(routine);
    if (routine->due == 0)
        return true; /* the directory is gone, which tend() must see first */
    worked |= desk_work(&routine->desk, !routine->loading, date());
    return worked;
}

re_time routine_step(struct routine *routine)
{
    re_time now = clock_now();

    if (now >= routine->publish_due)
        publish(routine);
    if (now >= routine->due)
        tend(routine);
    if (work(routine)) {
        routine->tends_left = TENDS_AFTER_WORK;
        routine->publish_due = RE_MIN(routine->publish_due, now + PUBLISH_INTERVAL);
        return now;
    }
    if (routine->is_open && routine->tends_left == 0 && routine->leftover_error == 0 &&
        !re_store_has_leftovers(routine->store))
        return RE_NEVER;
    return RE_MIN(routine->due, routine->publish_due);
}

static void close_store(struct routine *routine)
{
    re_store_free(routine->store);
    disk_free(routine->disk);
    routine->store = NULL;
    routine->disk = NULL;
}

void routine_finish(struct routine *routine)
{
    desk_drop_requests(&routine->desk);
    for (re_time end = clock_now() + DRAIN_TIME;
         clock_now() < end && work(routine) && routine->due != 0;)
        continue;
    close_store(routine);
}

static struct re_store *make_store(struct routine *routine, uint64_t size,
                                   const uint8_t secret[RE_KEY_SIZE])
{
    struct re_store_setup setup = {
        .disk = disk_calls(routine->disk), .size = size, .fault = on_fault, .context = routine};
    struct re_store *store = NULL;

    memcpy(setup.secret, secret, sizeof setup.secret);
    if (RAND_bytes((uint8_t *)&setup.seed, sizeof setup.seed) == 1)
        store = re_store_new(&setup);
    OPENSSL_cleanse(&setup, sizeof setup);
    return store;
}

bool routine_init(struct routine *routine, const struct config *config,
                  const uint8_t secret[RE_KEY_SIZE], pid_t helper)
{
    routine->disk = disk_new(config->store_directory, helper);
    routine->status = status_new(config->store_directory, config->store_size);
    routine->desk.registry = routine->registry = registry_new();
    routine->desk.store = routine->store = make_store(routine, config->store_size, secret);
    return routine->disk != NULL && routine->status != NULL && routine->registry != NULL &&
           routine->store != NULL;
}

void routine_free(struct routine *routine)
{
    close_store(routine);
    desk_clear(&routine->desk);
    registry_free(routine->registry);
    status_free(routine->status);
}

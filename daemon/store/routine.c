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
    /* A store loads once, so it would neither count nor use what another directory holds. */
    if (routine->was_open)
        disk_empty(routine->disk);
    else
        roster_introduce(routine->roster, routine->store);
    status_note_loading(routine->status);
    routine->was_open = routine->loading = true;
}

static void tend(struct routine *routine)
{
    if (routine->is_open && !disk_verify(routine->disk)) {
        routine->is_open = false;
        status_note_vanished(routine->status);
        roster_empty(routine->roster, routine->store);
    }
    if (!routine->is_open)
        try_to_open(routine);
    if (routine->is_open && !routine->loading) {
        re_store_tend(routine->store, date());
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

static bool follow_roster(struct routine *routine)
{
    uint64_t segments;
    uint32_t version;

    if (routine->loading || routine->version == roster_version(routine->roster))
        return false;
    segments = re_store_figures(routine->store).segments;
    routine->removal_error = 0;
    version = roster_apply(routine->roster, routine->store);
    if (re_store_figures(routine->store).segments < segments)
        disk_commit(routine->disk);
    publish(routine);
    routine->leftover_error = routine->removal_error;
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
    worked |= follow_roster(routine);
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
    if (routine->is_open && routine->tends_left == 0)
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
    for (re_time end = clock_now() + DRAIN_TIME; clock_now() < end && work(routine);)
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
    routine->desk.roster = routine->roster = roster_new();
    routine->desk.store = routine->store = make_store(routine, config->store_size, secret);
    return routine->disk != NULL && routine->status != NULL && routine->roster != NULL &&
           routine->store != NULL;
}

void routine_free(struct routine *routine)
{
    close_store(routine);
    desk_clear(&routine->desk);
    roster_free(routine->roster);
    status_free(routine->status);
}

#include "daemon/store/keeper.h"

#include <openssl/rand.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

#include "daemon/store/desk.h"
#include "daemon/store/disk.h"
#include "daemon/store/status.h"
#include "daemon/system/clock.h"
#include "daemon/system/log.h"
#include "libre/base/util.h"

enum {
    TENDS_AFTER_WORK = 12, /* for idle files and buffers to go; then it sleeps until it is rung */
    ROOM_WAIT_MS = 1,
    EXIT_WAIT_SECONDS = 3,
};

#define TEND_INTERVAL RE_SECOND
#define PUBLISH_INTERVAL (20 * RE_MILLISECOND) /* a large store takes a while to count */
#define RETRY_INTERVAL (2 * RE_SECOND)
#define DRAIN_TIME (2 * RE_SECOND)

struct keeper {
    struct re_store *store;
    struct disk *disk;
    struct roster *roster;
    struct status *status;
    struct desk desk;
    int bell;
    bool running;
    pthread_t thread;

    pthread_mutex_t delivery; /* held over each call of `deliver`, and to set `stopping` */
    keeper_deliver *deliver;
    void *context;
    _Atomic bool stopping;
    _Atomic uint32_t version;   /* of the roster, that the disk has followed */
    _Atomic int leftover_error; /* why it left files on the way there, or 0 */

    /* The thread's own. */
    bool is_open;
    bool was_open;
    bool loading;
    int removal_error;
    unsigned tends_left;
    re_time publish_due; /* RE_NEVER while nothing has changed */
    re_time due;         /* of the next tending, or the next try to open */
};

static uint64_t date(void)
{
    return (uint64_t)time(NULL);
}

static void on_fault(void *context, enum re_store_fault fault, uint64_t file, int error)
{
    struct keeper *keeper = context;

    if (fault == RE_STORE_UNREMOVABLE)
        keeper->removal_error = error;
    /* A directory that has vanished is the cause, and gets the line. */
    if (error == 0 || disk_verify(keeper->disk))
        status_note_fault(keeper->status, fault, file, error, clock_now());
    else
        keeper->due = 0;
}

static void on_reply(void *context, struct label label, const struct re_errand *reply)
{
    struct keeper *keeper = context;

    for (;;) {
        bool done;

        pthread_mutex_lock(&keeper->delivery);
        done = keeper->stopping || keeper->deliver(keeper->context, label, reply);
        pthread_mutex_unlock(&keeper->delivery);
        if (done)
            return;
        uv_sleep(ROOM_WAIT_MS);
    }
}

static void publish(struct keeper *keeper)
{
    struct re_store_figures figures = re_store_figures(keeper->store);

    status_publish(keeper->status, &figures);
    keeper->publish_due = RE_NEVER;
}

static void try_to_open(struct keeper *keeper)
{
    struct error why;

    keeper->is_open = disk_open(keeper->disk, &why);
    if (!keeper->is_open) {
        status_note_unavailable(keeper->status, &why);
        return;
    }
    /* A store loads once, so it would neither count nor use what another directory holds. */
    if (keeper->was_open)
        disk_empty(keeper->disk);
    else
        roster_introduce(keeper->roster, keeper->store);
    status_note_loading(keeper->status);
    keeper->was_open = keeper->loading = true;
}

static void tend(struct keeper *keeper)
{
    if (keeper->is_open && !disk_verify(keeper->disk)) {
        keeper->is_open = false;
        status_note_vanished(keeper->status);
        roster_empty(keeper->roster, keeper->store);
    }
    if (!keeper->is_open)
        try_to_open(keeper);
    if (keeper->is_open && !keeper->loading) {
        re_store_tend(keeper->store, date());
        disk_rest(keeper->disk);
        publish(keeper);
        status_review(keeper->status, disk_calls(keeper->disk).room(keeper->disk), clock_now());
    }
    keeper->tends_left -= keeper->tends_left > 0;
    keeper->due = clock_now() + (keeper->is_open ? TEND_INTERVAL : RETRY_INTERVAL);
}

static void load(struct keeper *keeper)
{
    keeper->loading = re_store_load(keeper->store);
    if (keeper->loading)
        return;
    publish(keeper);
    status_note_ready(keeper->status);
}

static bool follow_roster(struct keeper *keeper)
{
    uint64_t segments;
    uint32_t version;

    if (keeper->loading || keeper->version == roster_version(keeper->roster))
        return false;
    segments = re_store_figures(keeper->store).segments;
    keeper->removal_error = 0;
    version = roster_apply(keeper->roster, keeper->store);
    if (re_store_figures(keeper->store).segments < segments)
        disk_commit(keeper->disk);
    publish(keeper);
    keeper->leftover_error = keeper->removal_error;
    keeper->version = version;
    return true;
}

/* Returns whether there was anything to do. */
static bool work(struct keeper *keeper)
{
    bool worked = keeper->loading;

    if (!keeper->is_open) {
        desk_clear(&keeper->desk);
        return false;
    }
    if (keeper->loading)
        load(keeper);
    desk_collect(&keeper->desk);
    worked |= follow_roster(keeper);
    worked |= desk_work(&keeper->desk, !keeper->loading, date());
    return worked;
}

static void sleep_until(struct keeper *keeper, re_time due)
{
    re_time now = clock_now();
    int wait_ms = due == RE_NEVER ? -1 : (int)((due - RE_MIN(due, now)) / RE_MILLISECOND + 1);
    eventfd_t rings;

    if (poll(&(struct pollfd){.fd = keeper->bell, .events = POLLIN}, 1, wait_ms) > 0)
        eventfd_read(keeper->bell, &rings);
}

static void *run(void *context)
{
    struct keeper *keeper = context;

    while (!keeper->stopping) {
        re_time now = clock_now();

        if (now >= keeper->publish_due)
            publish(keeper);
        if (now >= keeper->due)
            tend(keeper);
        if (work(keeper)) {
            keeper->tends_left = TENDS_AFTER_WORK;
            keeper->publish_due = RE_MIN(keeper->publish_due, now + PUBLISH_INTERVAL);
        } else if (keeper->is_open && keeper->tends_left == 0) {
            sleep_until(keeper, RE_NEVER);
        } else {
            sleep_until(keeper, RE_MIN(keeper->due, keeper->publish_due));
        }
    }
    desk_drop_requests(&keeper->desk);
    for (re_time end = clock_now() + DRAIN_TIME; clock_now() < end && work(keeper);)
        continue;
    re_store_free(keeper->store);
    disk_free(keeper->disk);
    return NULL;
}

static void destroy(struct keeper *keeper)
{
    if (!keeper->running) {
        re_store_free(keeper->store);
        disk_free(keeper->disk);
    }
    desk_clear(&keeper->desk);
    roster_free(keeper->roster);
    status_free(keeper->status);
    if (keeper->bell >= 0)
        close(keeper->bell);
    pthread_mutex_destroy(&keeper->delivery);
    free(keeper);
}

static struct re_store *make_store(struct keeper *keeper, uint64_t size,
                                   const uint8_t secret[RE_KEY_SIZE])
{
    struct re_store_setup setup = {
        .disk = disk_calls(keeper->disk), .size = size, .fault = on_fault, .context = keeper};
    struct re_store *store = NULL;

    memcpy(setup.secret, secret, sizeof setup.secret);
    if (RAND_bytes((uint8_t *)&setup.seed, sizeof setup.seed) == 1)
        store = re_store_new(&setup);
    OPENSSL_cleanse(&setup, sizeof setup);
    return store;
}

struct keeper *keeper_new(const struct config *config, const uint8_t secret[RE_KEY_SIZE],
                          pid_t helper, struct error *error)
{
    struct keeper *keeper = calloc(1, sizeof *keeper);

    if (keeper != NULL) {
        pthread_mutex_init(&keeper->delivery, NULL);
        keeper->bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
        keeper->disk = disk_new(config->store_directory, helper);
        keeper->status = status_new(config->store_directory, config->store_size);
        keeper->desk.roster = keeper->roster = roster_new();
        keeper->desk.store = keeper->store = make_store(keeper, config->store_size, secret);
        keeper->desk.reply = on_reply;
        keeper->desk.context = keeper;
        if (keeper->bell >= 0 && keeper->disk != NULL && keeper->status != NULL &&
            keeper->roster != NULL && keeper->store != NULL)
            return keeper;
        destroy(keeper);
    }
    error_set(error, "no memory for the store's index; lower `store-size`");
    return NULL;
}

/* A signal must find a thread that no disk holds up. */
bool keeper_start(struct keeper *keeper, keeper_deliver *deliver, void *context,
                  struct error *error)
{
    sigset_t all;
    sigset_t before;

    keeper->deliver = deliver;
    keeper->context = context;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    keeper->running = pthread_create(&keeper->thread, NULL, run, keeper) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return keeper->running ||
           error_set(error, "cannot start the store's thread: out of memory or threads");
}

void keeper_stop(struct keeper *keeper)
{
    if (keeper == NULL)
        return;
    pthread_mutex_lock(&keeper->delivery);
    keeper->stopping = true;
    pthread_mutex_unlock(&keeper->delivery);
    keeper_ring(keeper);
}

void keeper_close(struct keeper *keeper)
{
    struct timespec deadline;

    if (keeper == NULL)
        return;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += EXIT_WAIT_SECONDS;
    if (!keeper->running || pthread_timedjoin_np(keeper->thread, NULL, &deadline) == 0) {
        destroy(keeper);
        return;
    }
    log_warning("store: stopping without waiting longer for the disk; the newest data is lost");
    pthread_detach(keeper->thread);
}

const struct re_hook_table *keeper_hooks(const struct keeper *keeper)
{
    return re_store_hooks(keeper->store);
}

struct roster *keeper_roster(struct keeper *keeper)
{
    return keeper->roster;
}

bool keeper_take(struct keeper *keeper, struct label label, const struct re_errand *errand)
{
    bool taken = status_is_usable(keeper->status) && desk_put(&keeper->desk, label, errand);

    if (!taken && errand->keeps)
        status_note_lost_page(keeper->status);
    return taken;
}

void keeper_ring(struct keeper *keeper)
{
    eventfd_write(keeper->bell, 1);
}

enum keeper_progress keeper_progress(struct keeper *keeper, struct error *why)
{
    bool followed = keeper->version == roster_version(keeper->roster);

    keeper_watch(keeper);
    if (followed && keeper->leftover_error == 0)
        return KEEPER_DONE;
    if (followed) {
        error_set(why, "cannot remove its files: %s", strerror(keeper->leftover_error));
        return KEEPER_FAILED;
    }
    if (!status_is_usable(keeper->status)) {
        *why = status_trouble(keeper->status);
        return KEEPER_FAILED;
    }
    error_set(why, "the disk is still busy");
    return KEEPER_BUSY;
}

void keeper_watch(struct keeper *keeper)
{
    if (keeper != NULL)
        status_watch(keeper->status, disk_busy_since(keeper->disk), clock_now());
}

json_t *keeper_report(struct keeper *keeper)
{
    keeper_watch(keeper);
    return keeper != NULL ? status_report(keeper->status, clock_now(), date()) : json_null();
}

#include "daemon/store/keeper.h"

#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <time.h>
#include <unistd.h>

#include "daemon/store/routine.h"
#include "daemon/system/clock.h"
#include "daemon/system/log.h"
#include "libre/base/util.h"

enum {
    ROOM_WAIT_MS = 1,
    EXIT_WAIT_SECONDS = 3,
};

struct keeper {
    struct routine routine;
    int bell;
    bool running;
    pthread_t thread;

    pthread_mutex_t delivery; /* held over each call of `deliver`, and to set `stopping` */
    keeper_deliver *deliver;
    void *context;
    _Atomic bool stopping;
};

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

static void sleep_until(struct keeper *keeper, re_time due)
{
    re_time now = clock_now();
    int wait_ms = due == RE_NEVER ? -1 : (int)((due - RE_MIN(due, now)) / RE_MILLISECOND + 1);
    eventfd_t rings;

    if (due > now && poll(&(struct pollfd){.fd = keeper->bell, .events = POLLIN}, 1, wait_ms) > 0)
        eventfd_read(keeper->bell, &rings);
}

static void *run(void *context)
{
    struct keeper *keeper = context;

    while (!keeper->stopping)
        sleep_until(keeper, routine_step(&keeper->routine));
    routine_finish(&keeper->routine);
    return NULL;
}

static void destroy(struct keeper *keeper)
{
    routine_free(&keeper->routine);
    if (keeper->bell >= 0)
        close(keeper->bell);
    pthread_mutex_destroy(&keeper->delivery);
    free(keeper);
}

struct keeper *keeper_new(const struct config *config, const uint8_t secret[RE_KEY_SIZE],
                          pid_t helper, struct error *error)
{
    struct keeper *keeper = calloc(1, sizeof *keeper);

    if (keeper != NULL) {
        pthread_mutex_init(&keeper->delivery, NULL);
        keeper->bell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
        keeper->routine.desk.reply = on_reply;
        keeper->routine.desk.context = keeper;
        if (keeper->bell >= 0 && routine_init(&keeper->routine, config, secret, helper))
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
    return re_store_hooks(keeper->routine.store);
}

struct registry *keeper_registry(struct keeper *keeper)
{
    return keeper->routine.registry;
}

bool keeper_take(struct keeper *keeper, struct label label, const struct re_errand *errand)
{
    bool taken =
        status_is_usable(keeper->routine.status) && desk_put(&keeper->routine.desk, label, errand);

    if (!taken && errand->keeps)
        status_note_lost_page(keeper->routine.status);
    return taken;
}

void keeper_ring(struct keeper *keeper)
{
    eventfd_write(keeper->bell, 1);
}

enum keeper_progress keeper_progress(struct keeper *keeper, struct error *why)
{
    bool followed = keeper->routine.version == registry_version(keeper->routine.registry);

    keeper_watch(keeper);
    if (followed && keeper->routine.leftover_error == 0)
        return KEEPER_DONE;
    if (followed) {
        error_set(why, "cannot remove its files: %s", strerror(keeper->routine.leftover_error));
        return KEEPER_FAILED;
    }
    if (!status_is_usable(keeper->routine.status)) {
        *why = status_trouble(keeper->routine.status);
        return KEEPER_FAILED;
    }
    error_set(why, "the disk is still busy");
    return KEEPER_BUSY;
}

void keeper_watch(struct keeper *keeper)
{
    if (keeper != NULL)
        status_watch(keeper->routine.status, disk_busy_since(keeper->routine.disk), clock_now());
}

json_t *keeper_report(struct keeper *keeper)
{
    keeper_watch(keeper);
    return keeper != NULL ? status_report(keeper->routine.status, clock_now(), (uint64_t)time(NULL))
                          : json_null();
}

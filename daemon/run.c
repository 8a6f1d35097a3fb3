#include "daemon/run.h"

#include <stdlib.h>
#include <unistd.h>

#include "common/address.h"
#include "daemon/overlay.h"
#include "daemon/peers/report.h"
#include "daemon/requests.h"
#include "daemon/store/directory.h"
#include "daemon/system/log.h"

enum {
    STATUS_INTERVAL_MS = 2000,
    STATUS_PART_SIZE = 96,
    BYTES_PER_MIB = 1 << 20,
};

static const int signal_numbers[] = {SIGTERM, SIGINT, SIGHUP};

struct daemon {
    uv_loop_t loop;
    uv_signal_t signals[RE_COUNT(signal_numbers)];
    uv_timer_t timer;
    struct local_socket *local;
    struct http *http;
    struct overlay overlay;
};

static void tell_status(const struct peers *peers)
{
    struct report_totals totals = report_totals(peers);
    double plain = (double)totals.plain_bytes / BYTES_PER_MIB;
    double wire = (double)totals.wire_bytes / BYTES_PER_MIB;
    char trouble[STATUS_PART_SIZE] = "";
    char savings[STATUS_PART_SIZE] = "";

    if (totals.unreachable > 0)
        snprintf(trouble, sizeof trouble, ", %zu of them unreachable (see 'retapctl stats')",
                 totals.unreachable);
    if (plain >= 1) /* rounded down, so that a part is never the whole */
        snprintf(savings, sizeof savings, "; %d%% saved: %.1f MiB carried in %.1f MiB",
                 wire < plain ? (int)(100 * (1 - wire / plain)) : 0, plain, wire);
    service_status("%zu of %zu peers up%s%s", totals.up, peers->count, trouble, savings);
}

/* The status waits for every worker, so the watchdog notices a stuck one too. */
static void on_timer(uv_timer_t *timer)
{
    const struct daemon *daemon = timer->loop->data;

    tell_status(&daemon->overlay.peers);
    keeper_watch(daemon->overlay.keeper);
    service_watchdog();
}

static uint64_t status_interval_ms(void)
{
    uint64_t watchdog = service_watchdog_interval_ms();

    return watchdog != 0 && watchdog < STATUS_INTERVAL_MS ? watchdog : STATUS_INTERVAL_MS;
}

static void on_signal(uv_signal_t *handle, int number)
{
    struct daemon *daemon = handle->loop->data;
    char needs_restart[OVERLAY_NAMES_SIZE];
    struct error error;

    if (number == SIGHUP)
        overlay_reload(&daemon->overlay, needs_restart, &error);
    else
        uv_stop(&daemon->loop);
}

static bool watch_signals(struct daemon *daemon, struct error *error)
{
    for (size_t i = 0; i < RE_COUNT(signal_numbers); i++)
        if (uv_signal_init(&daemon->loop, &daemon->signals[i]) != 0 ||
            uv_signal_start(&daemon->signals[i], on_signal, signal_numbers[i]) != 0)
            return error_set(error, "cannot watch signals: out of descriptors");
    return true;
}

static bool open_listeners(struct daemon *daemon, const struct service_user *owner,
                           struct error *error)
{
    struct overlay *overlay = &daemon->overlay;

    daemon->local = local_socket_open(&daemon->loop, overlay->config->control_socket, owner,
                                      requests_answer, overlay, error);
    if (daemon->local == NULL || overlay->config->metrics_listen.ss_family == AF_UNSPEC)
        return daemon->local != NULL;
    daemon->http = http_open(&daemon->loop, &overlay->config->metrics_listen,
                             requests_write_metrics, overlay, error);
    return daemon->http != NULL;
}

static bool start(struct daemon *daemon, struct error *error)
{
    const struct config *config = daemon->overlay.config;
    bool changes_user = config->user[0] != '\0';
    char address[ADDRESS_TEXT_SIZE];
    struct service_user user;
    pid_t store_helper = -1;

    if (changes_user && !service_find_user(config->user, &user, error))
        return false;
    if (changes_user && config->store_size != 0 && user.uid != geteuid())
        store_helper = directory_hand_over(config->store_directory, &user);
    if (!watch_signals(daemon, error) || !overlay_open(&daemon->overlay, store_helper, error) ||
        !open_listeners(daemon, changes_user ? &user : NULL, error) ||
        (changes_user && !service_become(&user, error)) || !overlay_start(&daemon->overlay, error))
        return false;
    uv_timer_init(&daemon->loop, &daemon->timer);
    uv_timer_start(&daemon->timer, on_timer, 0, status_interval_ms());
    address_format(listener_address(daemon->overlay.listener), address);
    log_info("%s is ready, listening on %s (version %s)", config->name, address, PACKAGE_VERSION);
    service_ready();
    return true;
}

static void close_handle(uv_handle_t *handle, void *unused)
{
    (void)unused;
    if (!uv_is_closing(handle))
        uv_close(handle, NULL);
}

static void stop(struct daemon *daemon)
{
    service_stopping();
    http_close(daemon->http);
    local_socket_close(daemon->local);
    overlay_close(&daemon->overlay);
    uv_walk(&daemon->loop, close_handle, NULL);
    uv_run(&daemon->loop, UV_RUN_DEFAULT);
    uv_loop_close(&daemon->loop);
    log_flush();
}

bool run_daemon(const char *path, struct config *config, struct error *error)
{
    struct daemon *daemon = calloc(1, sizeof *daemon);
    bool succeeded;

    log_configure(config->log_level);
    service_raise_descriptor_limit();
    service_prepare_loops();
    if (config->store_size != 0)
        service_reuse_memory();
    if (daemon == NULL || uv_loop_init(&daemon->loop) != 0) {
        config_free(config);
        free(daemon);
        return error_set(error, "cannot start: out of memory or descriptors");
    }
    daemon->loop.data = daemon;
    daemon->overlay.loop = &daemon->loop;
    daemon->overlay.path = path;
    daemon->overlay.config = config;

    succeeded = start(daemon, error);
    if (succeeded)
        uv_run(&daemon->loop, UV_RUN_DEFAULT);
    if (daemon->overlay.device_deleted)
        succeeded = error_set(error, "the device %s was deleted; start again to make it anew",
                              daemon->overlay.config->name);
    stop(daemon);
    free(daemon);
    return succeeded;
}

#include "daemon/overlay.h"

#include <errno.h>

#include "daemon/data/errands.h"
#include "daemon/data/plane.h"
#include "daemon/host/lookup.h"
#include "daemon/system/clock.h"
#include "daemon/system/log.h"
#include "daemon/system/service.h"

static void log_warnings(const struct config *config)
{
    for (size_t i = 0; i < config->warning_count; i++)
        log_warning("%s", config->warnings[i].text);
}

static void on_device_deleted(void *context)
{
    struct overlay *overlay = context;

    overlay->device_deleted = true;
    uv_stop(overlay->loop);
}

static bool use_key(struct overlay *overlay, pid_t store_helper, struct error *error)
{
    const struct config *config = overlay->config;
    uint8_t secret[RE_KEY_SIZE];
    bool ready;

    overlay->peers.tls = identity_load(&overlay->identity, config->private_key_file, secret, error);
    ready = overlay->peers.tls != NULL;
    if (ready && config->store_size != 0)
        ready = (overlay->keeper = keeper_new(config, secret, store_helper, error)) != NULL;
    OPENSSL_cleanse(secret, sizeof secret);
    return ready;
}

bool overlay_open(struct overlay *overlay, pid_t store_helper, struct error *error)
{
    const struct config *config = overlay->config;
    struct peers *peers = &overlay->peers;

    overlay->began = clock_now();
    peers->loop = overlay->loop;
    peers->config = config;
    if (!use_key(overlay, store_helper, error))
        return false;
    peers->key = overlay->identity.key;
    peers->lookup = lookup_open();
    if (peers->lookup == NULL)
        return error_set(error, "cannot ask the kernel for routes: %s", strerror(errno));
    overlay->listener = listener_open(overlay->loop, peers->tls, &config->listen,
                                      marking_of(config), &peers_listener_handler, peers, error);
    if (overlay->listener == NULL)
        return false;
    peers->plane = plane_open(config, listener_address(overlay->listener), error);
    if (peers->plane == NULL)
        return false;
    peers->plane->keeper = overlay->keeper;
    peers_open(peers);
    peers->device = overlay->device =
        device_open(overlay->loop, config, &peers->key, on_device_deleted, overlay, error);
    return overlay->device != NULL;
}

bool overlay_start(struct overlay *overlay, struct error *error)
{
    struct plane *plane = overlay->peers.plane;

    log_warnings(overlay->config);
    return plane_start(plane, device_vnet(overlay->device), error) &&
           (peers_configure(&overlay->peers, overlay->config) ||
            error_set(error, "out of memory")) &&
           (overlay->keeper == NULL ||
            keeper_start(overlay->keeper, errands_deliver, plane, error));
}

void overlay_close(struct overlay *overlay)
{
    struct plane *plane = overlay->peers.plane;

    listener_close(overlay->listener);
    if (plane != NULL) {
        plane_stop(plane);
        keeper_stop(overlay->keeper);
        peers_close(&overlay->peers);
    }
    /* First, since ThreadSanitizer cannot see a file take over a descriptor that libuv has freed.
     */
    keeper_close(overlay->keeper);
    if (plane != NULL)
        plane_close(plane);
    device_close(overlay->device);
    lookup_close(overlay->peers.lookup);
    identity_close(&overlay->identity);
    tls_free(overlay->peers.tls);
    config_free(overlay->config);
}

static bool adopt(struct overlay *overlay, const struct config *next, struct error *error)
{
    struct error undoing;

    if (device_apply(overlay->device, next, error) &&
        (peers_configure(&overlay->peers, next) || error_set(error, "out of memory")))
        return true;
    if (!device_apply(overlay->device, overlay->config, &undoing))
        log_error("%s", undoing.text);
    return false;
}

static void keep_fixed(const struct overlay *overlay, struct config *next,
                       char names[OVERLAY_NAMES_SIZE])
{
    static const char key[] = "private-key-file";
    size_t count = config_keep_fixed(next, overlay->config, names, OVERLAY_NAMES_SIZE);
    size_t used = strlen(names);

    if (strstr(names, key) == NULL &&
        identity_is_outdated(&overlay->identity, next->private_key_file))
        snprintf(names + used, OVERLAY_NAMES_SIZE - used, "%s%s", count > 0 ? ", " : "", key);
}

bool overlay_reload(struct overlay *overlay, char needs_restart[OVERLAY_NAMES_SIZE],
                    struct error *error)
{
    struct config *next;
    bool adopted;

    service_reloading();
    *needs_restart = '\0';
    next = config_load(overlay->path, &overlay->peers.key, error);
    if (next != NULL)
        keep_fixed(overlay, next, needs_restart);
    adopted = next != NULL && adopt(overlay, next, error);
    config_free(adopted ? overlay->config : next);
    if (adopted)
        overlay->config = next;
    log_configure(overlay->config->log_level);
    if (adopted)
        log_warnings(next);

    if (!adopted)
        log_error("not reloaded, the old configuration stays: %s", error->text);
    else if (*needs_restart != '\0')
        log_warning("reloaded; a restart is needed for: %s", needs_restart);
    else
        log_info("reloaded");
    service_ready();
    return adopted;
}

#include "daemon/requests.h"

#include "common/address.h"
#include "common/metrics.h"
#include "daemon/config_file.h"
#include "daemon/data/plane.h"
#include "daemon/overlay.h"
#include "daemon/peers/peer.h"
#include "daemon/peers/report.h"
#include "daemon/system/clock.h"
#include "daemon/system/log.h"

enum {
    FLUSH_PATIENCE_MS = 15000, /* well below retapctl's own */
};

/* The settings that can explain low savings. */
static json_t *write_codec(const struct config *config)
{
    const struct re_settings *codec = &config->codec;

    return json_pack("{s:b, s:s, s:s, s:b, s:I}", "dedup", codec->dedup, "compress",
                     re_compress_names[codec->compress], "sampler",
                     re_sampler_names[codec->sampler], "text_bypass", codec->text_bypass,
                     "batch_ms", (json_int_t)config->batch_ms);
}

static json_t *write_stats(struct overlay *overlay)
{
    const struct config *config = overlay->config;
    const struct host_addresses *own = &overlay->peers.reach.addresses;
    struct plane *plane = overlay->peers.plane;
    char listen[ADDRESS_TEXT_SIZE];
    char key[KEY_TEXT_SIZE];
    struct drops drops;

    plane_pause(plane);
    drops = plane_drops(plane);
    plane_resume(plane);
    address_format(listener_address(overlay->listener), listen);
    key_format(overlay->peers.key.bytes, key);
    /* clang-format off */
    return json_pack(
        "{s:s, s:s, s:s, s:s, s:s, s:I, s:I, s:f, s:{s:I, s:I}, s:{s:I, s:I, s:I, s:I, s:I},"
        " s:o, s:b, s:b, s:s?, s:s, s:o, s:o, s:o}",
        "interface", config->name,
        "version", PACKAGE_VERSION,
        "mode", config->mode == CONFIG_TAP ? "tap" : "tun",
        "public_key", key,
        "listen", listen,
        "mtu", (json_int_t)device_mtu(overlay->device),
        "workers", (json_int_t)plane->worker_count,
        "uptime_seconds", (double)(clock_now() - overlay->began) / RE_SECOND,
        "cache",
            "size_bytes", (json_int_t)config->cache_size,
            "used_bytes", (json_int_t)plane->pool.used * RE_PAGE_SIZE,
        "drops",
            "unknown_datagrams", (json_int_t)drops.unknown_datagrams,
            "refused_connections", (json_int_t)listener_refused(overlay->listener),
            "unroutable_frames", (json_int_t)drops.unroutable_frames,
            "looped_frames", (json_int_t)drops.looped_frames,
            "malformed_frames", (json_int_t)drops.malformed_frames,
        "addresses", message_write_prefixes(own->items, own->count),
        "more_addresses", own->more,
        "relay", config->relay,
        "site", config->site[0] != '\0' ? config->site : NULL,
        "placement", re_placement_names[config->placement],
        "codec", write_codec(config),
        "store", keeper_report(overlay->keeper),
        "peers", report_peers(&overlay->peers));
    /* clang-format on */
}

/* Adds what takes a look at the host, which a scrape of the metrics can do without. */
static json_t *answer_stats(struct overlay *overlay)
{
    json_t *stats;

    reach_review(&overlay->peers);
    stats = write_stats(overlay);
    json_object_set_new(stats, "config_file", config_file_report(overlay));
    return stats;
}

static json_t *answer_reload(struct overlay *overlay)
{
    char names[OVERLAY_NAMES_SIZE];
    struct error error;
    json_t *list;
    char *rest;

    if (!overlay_reload(overlay, names, &error))
        return local_socket_refusal(&error);
    list = json_array();
    for (char *name = strtok_r(names, ", ", &rest); name != NULL;
         name = strtok_r(NULL, ", ", &rest))
        json_array_append_new(list, json_string(name));
    return json_pack("{s:b, s:o}", "ok", true, "needs_restart", list);
}

static bool flush(struct peers *peers, const json_t *name, struct error *error)
{
    const struct peer *only =
        json_is_string(name) ? peers_find(peers, json_string_value(name)) : NULL;

    if (name != NULL && !json_is_string(name))
        return error_set(error, "\"peer\" must be a name");
    if (name != NULL && only == NULL)
        return error_set(error, "there is no peer named %s", json_string_value(name));
    for (size_t i = 0; i < peers->count; i++)
        if ((only == NULL || peers->list[i] == only) && !peer_flush(peers->list[i]))
            return error_set(error, "the system gives no random numbers");
    log_info("flushed the cache of %s", only != NULL ? only->config->name : "every peer");
    return true;
}

/* The reply waits for the disk, and the daemon does not. */
static json_t *answer_flush(struct overlay *overlay, const json_t *name, uint64_t waited_ms)
{
    enum keeper_progress progress = KEEPER_DONE;
    struct error error;
    struct error why;

    if (waited_ms == 0 && !flush(&overlay->peers, name, &error))
        return local_socket_refusal(&error);
    if (overlay->keeper != NULL)
        progress = keeper_progress(overlay->keeper, &why);
    if (progress == KEEPER_DONE)
        return json_pack("{s:b}", "ok", true);
    if (progress == KEEPER_BUSY && waited_ms < FLUSH_PATIENCE_MS)
        return json_null();
    error_set(&error, "the cache in memory is empty, but the store is not yet: %s", why.text);
    return local_socket_refusal(&error);
}

json_t *requests_answer(void *context, json_t *request, uint64_t waited_ms)
{
    struct overlay *overlay = context;
    const char *command = json_string_value(json_object_get(request, "command"));
    struct error error;

    if (command == NULL)
        command = "";
    if (strcmp(command, "stats") == 0)
        return answer_stats(overlay);
    if (strcmp(command, "reload") == 0)
        return answer_reload(overlay);
    if (strcmp(command, "flush") == 0)
        return answer_flush(overlay, json_object_get(request, "peer"), waited_ms);
    error_set(&error, "\"command\" must be stats, reload or flush");
    return local_socket_refusal(&error);
}

bool requests_write_metrics(void *context, FILE *body)
{
    json_t *stats = write_stats(context);

    if (stats == NULL)
        return false;
    metrics_write(stats, body);
    json_decref(stats);
    return true;
}

#include "daemon/host/upkeep.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/host/addressing.h"
#include "daemon/host/bridge.h"
#include "daemon/host/monitor.h"
#include "daemon/host/routing.h"
#include "daemon/system/log.h"
#include "libre/base/protocol.h"

enum {
    FIGHT_ROUNDS = 8,      /* so many repairs in a row are a fight with another program */
    FIGHT_OVER_MS = 60000, /* a longer pause ends the row */
    FIGHT_PAUSE_MS = 1000,
};

struct repairs {
    size_t bridge;
    size_t addresses;
    struct routing_repairs routing;
};

struct upkeep {
    uv_loop_t *loop;
    struct netlink *netlink;
    const char *name;
    uint32_t device;
    void (*deleted)(void *context);
    void *context;

    struct monitor *monitor;
    struct addressing addressing;
    struct routing *routing;
    char bridge[CONFIG_DEVICE_SIZE];
    _Atomic uint32_t mtu;

    bool started;
    bool down;
    struct repairs untold;
    unsigned rounds; /* of repairs in a row */
    uint64_t repaired_ms;
    struct error trouble; /* what the last look said, so that the next does not repeat it */
};

static const char *if_any(size_t count, const char *text)
{
    return count > 0 ? text : "";
}

static size_t total(const struct repairs *repairs)
{
    return repairs->bridge + repairs->addresses + repairs->routing.routes + repairs->routing.rules;
}

static void tell_repairs(struct upkeep *upkeep)
{
    const struct repairs *untold = &upkeep->untold;
    char list[sizeof ", place in the bridge, addresses, routes, rules"];

    snprintf(list, sizeof list, "%s%s%s%s", if_any(untold->bridge, ", place in the bridge"),
             if_any(untold->addresses, ", addresses"), if_any(untold->routing.routes, ", routes"),
             if_any(untold->routing.rules, ", rules"));
    if (total(untold) > 0 && upkeep->rounds < FIGHT_ROUNDS)
        log_warning("put back what %s had lost: %s", upkeep->name, list + strlen(", "));
    upkeep->untold = (struct repairs){0};
}

/* A sweep may take several rounds, so its line waits for a look that finds nothing missing. */
static void count_round(struct upkeep *upkeep)
{
    uint64_t now_ms = uv_now(upkeep->loop);

    if (now_ms - upkeep->repaired_ms > FIGHT_OVER_MS)
        upkeep->rounds = 0;
    upkeep->repaired_ms = now_ms;
    if (++upkeep->rounds == FIGHT_ROUNDS)
        log_warning("another program keeps removing settings of %s; they are put back once a "
                    "second, without further notice; tell the network manager to leave them alone",
                    upkeep->name);
    if (upkeep->rounds >= FIGHT_ROUNDS)
        monitor_rest(upkeep->monitor, FIGHT_PAUSE_MS);
    monitor_prompt(upkeep->monitor);
}

static void tell_trouble(struct upkeep *upkeep, const struct error *trouble)
{
    if (trouble->text[0] != '\0' && strcmp(trouble->text, upkeep->trouble.text) != 0)
        log_warning("%s: %s", upkeep->name, trouble->text);
    upkeep->trouble = *trouble;
}

static void tell_down(struct upkeep *upkeep, bool down)
{
    if (down && !upkeep->down && routing_has_networks(upkeep->routing))
        log_warning("%s was set down; until it is up, allowed-ips take the host's other routes, "
                    "unencrypted",
                    upkeep->name);
    upkeep->down = down;
}

static bool follow_bridge(struct upkeep *upkeep, struct interface *device, struct error *error)
{
    int cause = bridge_follow(upkeep->netlink, upkeep->bridge, device);

    if (cause == ENODEV && upkeep->started)
        return error_set(error, "the bridge %s is gone, and will be joined when it is back",
                         upkeep->bridge);
    return cause == 0 ||
           error_set(error,
                     "cannot add %s to the bridge %s: %s; `bridge` must name one that exists",
                     upkeep->name, upkeep->bridge, strerror(cause));
}

/* Whoever set the device down meant it, and the kernel would refuse the routes. */
static void look(void *context)
{
    struct upkeep *upkeep = context;
    struct repairs *repairs = &upkeep->untold;
    size_t before = total(repairs);
    struct error trouble = {""};
    struct interface device;
    int cause = interface_get(upkeep->netlink, upkeep->device, &device);

    if (cause == ENODEV) {
        monitor_close(upkeep->monitor);
        upkeep->monitor = NULL;
        upkeep->deleted(upkeep->context);
    }
    if (cause != 0)
        return;
    if (upkeep->bridge[0] != '\0') {
        bool outside = device.master == 0;

        repairs->bridge += follow_bridge(upkeep, &device, &trouble) && outside;
    }
    upkeep->mtu = device.mtu;
    tell_down(upkeep, !device.up);
    if (device.up) {
        addressing_restore(&upkeep->addressing, &repairs->addresses, &trouble);
        routing_restore(upkeep->routing, &repairs->routing, &trouble);
    }
    if (total(repairs) > before)
        count_round(upkeep);
    else
        tell_repairs(upkeep);
    tell_trouble(upkeep, &trouble);
}

static bool matters(void *context, const struct host_route *route)
{
    const struct upkeep *upkeep = context;

    return routing_concerns(upkeep->routing, route);
}

struct upkeep *upkeep_open(uv_loop_t *loop, struct netlink *netlink, const char *name,
                           uint32_t device, void (*deleted)(void *context), void *context)
{
    static const struct monitor_handler handler = {matters, look};
    struct upkeep *upkeep = malloc(sizeof *upkeep);

    if (!upkeep)
        return NULL;
    *upkeep = (struct upkeep){
        .loop = loop,
        .netlink = netlink,
        .name = name,
        .device = device,
        .deleted = deleted,
        .context = context,
        .addressing = {.netlink = netlink, .device = device},
        .routing = routing_new(netlink, device),
    };
    if (upkeep->routing && (upkeep->monitor = monitor_open(loop, &handler, upkeep)))
        return upkeep;
    upkeep_close(upkeep);
    return NULL;
}

static bool check(const struct upkeep *upkeep, int cause, const char *action, struct error *error)
{
    return cause == 0 ||
           error_set(error, "cannot %s %s: %s", action, upkeep->name, strerror(cause));
}

static bool apply_mtu(struct upkeep *upkeep, const struct config *config, struct error *error)
{
    uint32_t mtu = config->mtu ? config->mtu : RE_MTU_AUTO;

    if (!check(upkeep, interface_set_mtu(upkeep->netlink, upkeep->device, mtu), "set the MTU of",
               error))
        return false;
    upkeep->mtu = mtu;
    return true;
}

/* Once joined, the bridge is the business of look(), and its absence fails no reload. */
static bool apply_bridge(struct upkeep *upkeep, const struct config *config, struct error *error)
{
    struct interface device;

    if (!upkeep->started) {
        memcpy(upkeep->bridge, config->bridge, sizeof upkeep->bridge);
        if (!check(upkeep, interface_get(upkeep->netlink, upkeep->device, &device), "look at",
                   error) ||
            !follow_bridge(upkeep, &device, error))
            return false;
        upkeep->mtu = device.mtu;
    }
    if (config->mtu != 0 && config->mtu != upkeep_mtu(upkeep))
        log_warning("`mtu` is ignored: %s takes the MTU of the bridge %s, which is %u",
                    upkeep->name, upkeep->bridge, upkeep_mtu(upkeep));
    return true;
}

static bool start(struct upkeep *upkeep, struct error *error)
{
    upkeep->started = true;
    return check(upkeep, interface_promote_secondaries(upkeep->netlink, upkeep->device),
                 "configure", error) &&
           check(upkeep, interface_set_up(upkeep->netlink, upkeep->device), "bring up", error);
}

bool upkeep_apply(struct upkeep *upkeep, const struct config *config, struct error *error)
{
    return (config->bridge[0] != '\0' ? apply_bridge : apply_mtu)(upkeep, config, error) &&
           (upkeep->started || start(upkeep, error)) &&
           addressing_apply(&upkeep->addressing, &config->addresses, error) &&
           routing_apply(upkeep->routing, config, error);
}

void upkeep_set_endpoints(struct upkeep *upkeep, const struct re_prefix *addresses, size_t count,
                          bool name_missing)
{
    struct error trouble;

    if (!upkeep->monitor || /* the device is gone */
        !routing_set_endpoints(upkeep->routing, addresses, count, name_missing))
        return;
    routing_restore(upkeep->routing, &upkeep->untold.routing, &trouble);
    monitor_prompt(upkeep->monitor); /* the look reports a failure that lasts */
}

uint32_t upkeep_mtu(const struct upkeep *upkeep)
{
    return atomic_load_explicit(&upkeep->mtu, memory_order_relaxed);
}

void upkeep_close(struct upkeep *upkeep)
{
    if (!upkeep)
        return;
    monitor_close(upkeep->monitor);
    routing_free(upkeep->routing);
    if (upkeep->bridge[0] != '\0')
        bridge_leave(upkeep->netlink, upkeep->device);
    free(upkeep);
}

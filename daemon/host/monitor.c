#include "daemon/host/monitor.h"

#include <errno.h>
#include <stdalign.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

#include "daemon/system/watch.h"
#include "libre/base/util.h"

enum {
    EVENT_SIZE = 16384,
    EVENTS_PER_TURN = 64,
    SETTLE_MS = 50,    /* lets one command of a network manager finish */
    REST_PER_WORK = 9, /* a look at a million routes is followed by a long pause */
    GROUPS = RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR | RTMGRP_IPV4_ROUTE |
             RTMGRP_IPV6_ROUTE | RTMGRP_IPV4_RULE | 1 << (RTNLGRP_IPV6_RULE - 1),
};

struct monitor {
    struct watch watch;
    uv_loop_t *loop;
    const struct monitor_handler *handler;
    void *context;
    bool prompted;
    uint64_t rested_ms; /* the loop's time before which there is no look */
    alignas(struct nlmsghdr) char event[EVENT_SIZE];
};

void monitor_rest(struct monitor *monitor, uint64_t pause_ms)
{
    uv_update_time(monitor->loop);
    monitor->rested_ms = RE_MAX(monitor->rested_ms, uv_now(monitor->loop) + pause_ms);
}

void monitor_prompt(struct monitor *monitor)
{
    if (monitor->prompted)
        return;
    monitor->prompted = true;
    monitor_rest(monitor, SETTLE_MS);
    watch_deadline(&monitor->watch, monitor->rested_ms - uv_now(monitor->loop));
}

static bool matters(const struct monitor *monitor, const struct nlmsghdr *event)
{
    struct host_route route;

    if (event->nlmsg_type != RTM_NEWROUTE && event->nlmsg_type != RTM_DELROUTE)
        return true;
    return route_parse(event, &route) && monitor->handler->matters(monitor->context, &route);
}

static void on_readable(void *owner)
{
    struct monitor *monitor = owner;

    for (int i = 0; i < EVENTS_PER_TURN; i++) {
        const struct nlmsghdr *event = (const struct nlmsghdr *)monitor->event;
        int left = (int)recv(monitor->watch.descriptor, monitor->event, EVENT_SIZE, MSG_TRUNC);

        if (left < 0 && errno == EAGAIN)
            break;
        if (left < 0 || left > EVENT_SIZE) /* events were lost, or this one was cut short */
            monitor_prompt(monitor);
        for (; !monitor->prompted && mnl_nlmsg_ok(event, left);
             event = mnl_nlmsg_next(event, &left)) {
            if (matters(monitor, event))
                monitor_prompt(monitor);
        }
    }
}

static uint64_t worked_ms(void)
{
    struct timespec time = {0};

    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (uint64_t)time.tv_sec * 1000 + (uint64_t)time.tv_nsec / 1000000;
}

static void on_deadline(void *owner)
{
    struct monitor *monitor = owner;
    uint64_t before_ms = worked_ms();

    monitor->prompted = false;
    monitor->handler->look(monitor->context);
    monitor_rest(monitor, REST_PER_WORK * (worked_ms() - before_ms));
}

struct monitor *monitor_open(uv_loop_t *loop, const struct monitor_handler *handler, void *context)
{
    struct sockaddr_nl address = {.nl_family = AF_NETLINK, .nl_groups = GROUPS};
    int descriptor = socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_ROUTE);

    if (descriptor < 0)
        return NULL;

    struct monitor *monitor = calloc(1, sizeof *monitor);

    if (!monitor || bind(descriptor, (struct sockaddr *)&address, sizeof address) != 0 ||
        !watch_open(&monitor->watch, loop, descriptor, on_readable, on_deadline, monitor)) {
        close(descriptor);
        free(monitor);
        return NULL;
    }
    monitor->loop = loop;
    monitor->handler = handler;
    monitor->context = context;
    watch_events(&monitor->watch, UV_READABLE);
    return monitor;
}

void monitor_close(struct monitor *monitor)
{
    if (monitor)
        watch_close(&monitor->watch);
}

#include "daemon/system/watch.h"

#include <stdlib.h>
#include <unistd.h>

bool watch_open(struct watch *watch, uv_loop_t *loop, int descriptor, void (*ready)(void *owner),
                void (*expired)(void *owner), void *owner)
{
    *watch = (struct watch){
        .descriptor = descriptor,
        .open_handles = 2,
        .ready = ready,
        .expired = expired,
        .owner = owner,
    };
    if (uv_poll_init(loop, &watch->poll, descriptor) != 0)
        return false;
    uv_timer_init(loop, &watch->timer);
    watch->poll.data = watch;
    watch->timer.data = watch;
    return true;
}

static void on_poll(uv_poll_t *poll, int status, int events)
{
    struct watch *watch = poll->data;

    (void)events;
    if (status < 0) /* libuv has stopped the handle */
        uv_poll_start(poll, watch->events, on_poll);
    watch->ready(watch->owner);
}

void watch_events(struct watch *watch, int events)
{
    if (events == watch->events)
        return;
    watch->events = events;
    uv_poll_start(&watch->poll, events, on_poll);
}

static void on_timer(uv_timer_t *timer)
{
    struct watch *watch = timer->data;

    watch->expired(watch->owner);
}

void watch_deadline(struct watch *watch, uint64_t delay_ms)
{
    uv_timer_start(&watch->timer, on_timer, delay_ms, 0);
}

void watch_cancel_deadline(struct watch *watch)
{
    uv_timer_stop(&watch->timer);
}

static void on_closed(uv_handle_t *handle)
{
    struct watch *watch = handle->data;

    if (--watch->open_handles == 0)
        free(watch->owner);
}

void watch_close(struct watch *watch)
{
    uv_close((uv_handle_t *)&watch->poll, on_closed);
    uv_close((uv_handle_t *)&watch->timer, on_closed);
    close(watch->descriptor);
}

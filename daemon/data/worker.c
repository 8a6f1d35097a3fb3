#include "daemon/data/worker.h"

#include <stdlib.h>

#include "daemon/data/arrival.h"
#include "daemon/data/departure.h"
#include "daemon/data/errands.h"
#include "daemon/data/inbound.h"
#include "daemon/data/letters.h"
#include "daemon/data/outbound.h"
#include "daemon/data/sending.h"
#include "daemon/system/clock.h"

enum {
    RETAINED_BYTES = 8 << 20, /* shared out among the workers that send */
    IMPATIENCE_MAX = 63,
    FRAME_MAILBOX_SIZE = 1 << 20,
    FEEDBACK_MAILBOX_SIZE = 512 << 10, /* for a burst of several hundred notices */
};

/* A longer gap between two turns means that the thread slept, so no backlog has built up. */
#define REST_MIN ((re_time)8)
#define ANSWER_WAIT ((re_time)40)

static void on_timer(uv_timer_t *timer);

/* Returns the deadline that the timer is set for. */
static re_time begin_turn(struct worker *worker)
{
    worker->now = clock_now();
    return worker->deadline;
}

static void end_turn(struct worker *worker, re_time timer_deadline)
{
    re_time ended;

    errands_run(worker);
    sending_flush(worker);
    errands_flush(worker);
    ended = worker->last_turn_ended = clock_now();
    re_load_note_work(&worker->workspace->load, worker->now, ended);
    /* A timer takes a millisecond at least; one of none would keep libuv from polling. */
    if (worker->deadline <= ended)
        uv_async_send(&worker->bell);
    else if (worker->deadline < timer_deadline)
        uv_timer_start(&worker->timer, on_timer, (worker->deadline - ended) / RE_MILLISECOND + 1,
                       0);
}

static void tick(struct worker *worker)
{
    worker->deadline = RE_NEVER;
    for (size_t slot = 0; slot < worker->plane->slot_end; slot++) {
        struct link *link = worker->plane->by_slot[slot];
        struct due *due = &worker->agenda[slot];

        if (due->receiving <= worker->now)
            due->receiving =
                link != NULL && link->rx.worker == worker ? inbound_tick(link) : RE_NEVER;
        if (due->sending <= worker->now)
            due->sending =
                link != NULL && link->tx.worker == worker ? sending_tick(link) : RE_NEVER;
        worker->deadline = RE_MIN(worker->deadline, RE_MIN(due->receiving, due->sending));
    }
}

static void on_timer(uv_timer_t *timer)
{
    struct worker *worker = timer->loop->data;

    begin_turn(worker);
    tick(worker);
    end_turn(worker, RE_NEVER);
}

/* An error means that the device is deleted. libuv stops polling, and the main thread exits. */
static void on_device(uv_poll_t *poll, int status, int events)
{
    struct worker *worker = poll->loop->data;
    re_time deadline = begin_turn(worker);
    bool under_load = worker->now < worker->last_turn_ended + REST_MIN;

    worker->queue = (size_t)(poll - worker->device_polls);
    /* After a rest, the first frame does not wait for a read that will find nothing. */
    if (status == 0 && events & UV_READABLE)
        outbound_read_device(worker, under_load);
    end_turn(worker, deadline);
}

/*
 * A lone frame is often a request or its reply, and the next comes sooner than this thread could
 * fall asleep and wake. So wait for it awake, and do so rarely while that is in vain.
 */
static void await_answer(struct worker *worker)
{
    if (worker->waits_to_skip > 0) {
        worker->waits_to_skip--;
        return;
    }
    sending_flush(worker);
    for (re_time end = clock_now() + ANSWER_WAIT; !outbound_read_device(worker, false);) {
        if (clock_now() >= end) {
            worker->waits_to_skip = worker->impatience;
            worker->impatience = RE_MIN(2 * worker->impatience + 1, IMPATIENCE_MAX);
            return;
        }
    }
    worker->impatience /= 2;
}

static void take_answers(struct worker *worker, size_t arrived)
{
    /* The kernel has answered bulk data already. Its acks can take our reports along. */
    if (worker->number == 0 && arrived > RE_DATAGRAM_USUAL)
        outbound_read_device(worker, true);
    else if (worker->number == 0)
        await_answer(worker);
}

static void on_socket(uv_poll_t *poll, int status, int events)
{
    struct worker *worker = poll->loop->data;
    re_time deadline = begin_turn(worker);

    (void)events;
    take_answers(worker, arrival_read_socket(worker));
    end_turn(worker, deadline);
    /* libuv stops polling at an error on the socket, which the read above has cleared. */
    if (status < 0)
        uv_poll_start(poll, UV_READABLE, on_socket);
}

static void on_stream_readable(uv_poll_t *poll, int status, int events)
{
    struct worker *worker = poll->loop->data;
    re_time deadline = begin_turn(worker);

    (void)events;
    take_answers(worker, arrival_read_stream(poll->data));
    if (status < 0)
        stream_break(((struct link *)poll->data)->stream);
    end_turn(worker, deadline);
}

static void on_stream_writable(uv_poll_t *poll, int status, int events)
{
    struct worker *worker = poll->loop->data;
    re_time deadline = begin_turn(worker);

    (void)status;
    (void)events;
    departure_touch(poll->data);
    end_turn(worker, deadline);
}

struct stream *worker_open_stream(struct link *link, int descriptor)
{
    return stream_open(descriptor,
                       (struct stream_watcher){&link->rx.worker->loop, on_stream_readable, link},
                       (struct stream_watcher){&link->tx.worker->loop, on_stream_writable, link});
}

static void on_bell(uv_async_t *bell)
{
    struct worker *worker = bell->loop->data;
    bool pauses = atomic_exchange(&worker->must_pause, false);
    re_time deadline;

    if (pauses) {
        uv_sem_post(&worker->paused);
        uv_sem_wait(&worker->resumed);
        /* The main thread may have changed any link. */
        memset(worker->agenda, 0, worker->plane->slot_end * sizeof *worker->agenda);
    }
    if (pauses && worker->plane->stopping) {
        uv_stop(&worker->loop);
        return;
    }
    deadline = begin_turn(worker);
    if (letters_read(worker))
        uv_async_send(bell);
    inbound_report(worker);
    if (pauses || worker->deadline <= worker->now) {
        tick(worker);
        deadline = RE_NEVER;
    }
    end_turn(worker, deadline);
}

static bool open_mailboxes(struct worker *worker)
{
    const struct plane *plane = worker->plane;

    for (size_t from = 0; from < plane->worker_count; from++) {
        if (from == worker->number)
            continue;
        worker->mailboxes[from] =
            mailbox_new(from == 0 ? FRAME_MAILBOX_SIZE : FEEDBACK_MAILBOX_SIZE);
        if (worker->mailboxes[from] == NULL)
            return false;
    }
    return true;
}

static bool watch(struct worker *worker, uv_poll_t *poll, int descriptor, uv_poll_cb callback)
{
    return uv_poll_init(&worker->loop, poll, descriptor) == 0 &&
           uv_poll_start(poll, UV_READABLE, callback) == 0;
}

static bool open_loop(struct worker *worker)
{
    if (uv_loop_init(&worker->loop) != 0)
        return false;
    worker->loop.data = worker;
    for (size_t i = 0; worker->number == 0 && i < VNET_QUEUES; i++)
        if (!watch(worker, &worker->device_polls[i], worker->plane->device.queues[i], on_device))
            return false;
    return uv_async_init(&worker->loop, &worker->bell, on_bell) == 0 &&
           uv_timer_init(&worker->loop, &worker->timer) == 0 &&
           (worker->socket == NULL ||
            watch(worker, &worker->socket_poll, worker->socket->descriptor, on_socket));
}

struct worker *worker_new(struct plane *plane, size_t number)
{
    size_t first_receiver = plane->worker_count - plane->socket_count;
    struct worker *worker = calloc(1, sizeof *worker);

    if (worker == NULL)
        return NULL;
    worker->plane = plane;
    worker->number = number;
    worker->socket = number >= first_receiver ? &plane->sockets[number - first_receiver] : NULL;
    worker->outbox.socket = plane->sockets[0];
    worker->deadline = RE_NEVER;
    worker->workspace = re_workspace_new(RETAINED_BYTES / plane->sender_count);
    uv_sem_init(&worker->paused, 0);
    uv_sem_init(&worker->resumed, 0);
    if (worker->workspace != NULL && open_mailboxes(worker) && open_loop(worker))
        return worker;
    worker_free(worker);
    return NULL;
}

static void run(void *context)
{
    uv_run(&((struct worker *)context)->loop, UV_RUN_DEFAULT);
}

bool worker_start(struct worker *worker)
{
    worker->running = uv_thread_create(&worker->thread, run, worker) == 0;
    return worker->running;
}

void worker_join(struct worker *worker)
{
    if (worker->running)
        uv_thread_join(&worker->thread);
    worker->running = false;
}

static void close_handle(uv_handle_t *handle, void *unused)
{
    (void)unused;
    if (!uv_is_closing(handle))
        uv_close(handle, NULL);
}

void worker_free(struct worker *worker)
{
    if (worker == NULL)
        return;
    if (worker->loop.data != NULL) {
        uv_walk(&worker->loop, close_handle, NULL);
        uv_run(&worker->loop, UV_RUN_DEFAULT);
        uv_loop_close(&worker->loop);
    }
    for (size_t i = 0; i < CONFIG_WORKERS_MAX; i++)
        mailbox_free(worker->mailboxes[i]);
    tray_clear(&worker->tray);
    uv_sem_destroy(&worker->paused);
    uv_sem_destroy(&worker->resumed);
    re_workspace_free(worker->workspace);
    free(worker);
}

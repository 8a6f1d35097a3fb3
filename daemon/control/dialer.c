#include "daemon/control/dialer.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/net/resolver.h"

enum {
    ADDRESSES_MAX = 64,
    CALM_MS = 5000, /* a start this long after the last round begins with short pauses again */
};

enum state {
    STOPPED,
    PAUSING,
    LOOKING_UP,
    CALLING,
};

struct attempt {
    struct dialer *dialer;
    struct sockaddr_storage address;
    struct channel *channel;
    bool failed;
};

struct dialer {
    uv_timer_t timer;
    enum state state;
    struct tls *tls;
    struct config_endpoint endpoint;
    struct public_key key;
    struct sockaddr_storage source;
    const struct dialer_handler *handler;
    void *context;

    struct resolver *resolver; /* a lookup may outlast its round */
    struct sockaddr_storage *addresses;
    size_t address_count;

    struct attempt *attempts;
    size_t attempt_count;
    struct failure failure;
    uint64_t next_round_ms;
    uint64_t pause_ms;
};

static void on_timer(uv_timer_t *timer);
static void call_next(struct dialer *dialer);

static void note(struct dialer *dialer, const struct failure *failure)
{
    if (failure->kind >= dialer->failure.kind)
        dialer->failure = *failure;
}

static void hang_up_except(struct dialer *dialer, const struct attempt *kept)
{
    uv_timer_stop(&dialer->timer);
    for (size_t i = 0; i < dialer->attempt_count; i++) {
        struct attempt *attempt = &dialer->attempts[i];

        if (attempt != kept) {
            channel_close(attempt->channel);
            attempt->channel = NULL;
        }
    }
}

static void await_round(struct dialer *dialer)
{
    uint64_t now_ms = uv_now(dialer->timer.loop);

    dialer->state = PAUSING;
    uv_timer_start(&dialer->timer, on_timer,
                   dialer->next_round_ms > now_ms ? dialer->next_round_ms - now_ms : 0, 0);
}

static void fail_round(struct dialer *dialer)
{
    dialer_stop(dialer);
    await_round(dialer);
    dialer->handler->failed(dialer->context, &dialer->failure);
}

/* The others get their turn again if this handshake fails. */
static void on_connected(void *context, struct channel *channel)
{
    struct attempt *attempt = context;

    (void)channel;
    hang_up_except(attempt->dialer, attempt);
}

static void on_established(void *context, struct channel *channel)
{
    struct attempt *attempt = context;
    struct dialer *dialer = attempt->dialer;

    attempt->channel = NULL;
    dialer_stop(dialer);
    dialer->handler->established(dialer->context, channel);
}

static void on_closed(void *context, struct channel *channel, const struct failure *failure)
{
    struct attempt *attempt = context;

    (void)channel;
    attempt->channel = NULL;
    attempt->failed = true;
    note(attempt->dialer, failure);
    call_next(attempt->dialer);
}

static void call(struct dialer *dialer, struct attempt *attempt)
{
    static const struct channel_handler handler = {
        .connected = on_connected,
        .established = on_established,
        .closed = on_closed,
    };
    struct failure failure;

    attempt->channel = channel_dial(dialer->timer.loop, dialer->tls, &attempt->address,
                                    &dialer->source, &dialer->key, &failure);
    attempt->failed = !attempt->channel;
    if (attempt->failed)
        note(dialer, &failure);
    else
        channel_adopt(attempt->channel, &handler, attempt);
}

static void call_next(struct dialer *dialer)
{
    bool pending = false;

    for (size_t i = 0; i < dialer->attempt_count; i++) {
        struct attempt *attempt = &dialer->attempts[i];

        pending |= attempt->channel != NULL;
        if (attempt->channel || attempt->failed)
            continue;
        call(dialer, attempt);
        if (attempt->channel) {
            uv_timer_start(&dialer->timer, on_timer, DIALER_STAGGER_MS, 0);
            return;
        }
    }
    if (!pending)
        fail_round(dialer);
}

static void begin_calls(struct dialer *dialer)
{
    dialer->state = CALLING;
    dialer->attempts = calloc(dialer->address_count + 1, sizeof *dialer->attempts);
    dialer->attempt_count = dialer->attempts ? dialer->address_count : 0;
    for (size_t i = 0; i < dialer->attempt_count; i++)
        dialer->attempts[i] = (struct attempt){.dialer = dialer, .address = dialer->addresses[i]};
    call_next(dialer);
}

static void keep_addresses(struct dialer *dialer, const struct sockaddr_storage *addresses,
                           size_t count)
{
    size_t kept = count < ADDRESSES_MAX ? count : ADDRESSES_MAX;
    struct sockaddr_storage *copy = calloc(kept, sizeof *copy);

    if (!copy)
        return;
    free(dialer->addresses);
    dialer->addresses = memcpy(copy, addresses, kept * sizeof *copy);
    dialer->address_count = kept;
}

static void on_resolved(void *context, const struct sockaddr_storage *addresses, size_t count,
                        const char *cause)
{
    struct dialer *dialer = context;

    dialer->resolver = NULL;
    if (count > 0)
        keep_addresses(dialer, addresses, count);
    if (dialer->state != LOOKING_UP)
        return;
    if (count == 0)
        failure_set(&dialer->failure, FAILURE_NAME_NOT_FOUND, "cannot look up %s: %s",
                    dialer->endpoint.host, cause);
    begin_calls(dialer);
}

/* Pauses are shortened by chance, so that peers that lost one host together do not call together.
 */
static void plan_next_round(struct dialer *dialer)
{
    uint64_t jitter_ms = uv_hrtime() % (dialer->pause_ms / 4);

    dialer->next_round_ms = uv_now(dialer->timer.loop) + dialer->pause_ms - jitter_ms;
    if (dialer->pause_ms < DIALER_PAUSE_MAX_MS)
        dialer->pause_ms *= 2;
}

static void begin_round(struct dialer *dialer)
{
    plan_next_round(dialer);
    dialer->state = LOOKING_UP;
    failure_from_errno(&dialer->failure, ENOMEM); /* all that can fail without a note */
    if (!dialer->resolver)
        dialer->resolver = resolver_start(dialer->timer.loop, dialer->endpoint.host,
                                          dialer->endpoint.port, on_resolved, dialer);
    if (!dialer->resolver)
        begin_calls(dialer);
    else if (dialer->address_count > 0)
        uv_timer_start(&dialer->timer, on_timer, DIALER_LOOKUP_MS, 0);
}

static void on_timer(uv_timer_t *timer)
{
    struct dialer *dialer = timer->data;

    if (dialer->state == PAUSING)
        begin_round(dialer);
    else if (dialer->state == LOOKING_UP)
        begin_calls(dialer);
    else
        call_next(dialer);
}

struct dialer *dialer_new(uv_loop_t *loop, struct tls *tls, const struct config_peer *peer,
                          const struct sockaddr_storage *source,
                          const struct dialer_handler *handler, void *context)
{
    struct dialer *dialer = malloc(sizeof *dialer);

    if (!dialer)
        return NULL;
    *dialer = (struct dialer){
        .tls = tls,
        .endpoint = peer->endpoint,
        .key = peer->public_key,
        .source = *source,
        .handler = handler,
        .context = context,
        .pause_ms = DIALER_PAUSE_MIN_MS,
    };
    uv_timer_init(loop, &dialer->timer);
    dialer->timer.data = dialer;
    return dialer;
}

void dialer_start(struct dialer *dialer)
{
    if (dialer->state != STOPPED)
        return;
    if (uv_now(dialer->timer.loop) > dialer->next_round_ms + CALM_MS)
        dialer->pause_ms = DIALER_PAUSE_MIN_MS;
    await_round(dialer);
}

void dialer_stop(struct dialer *dialer)
{
    hang_up_except(dialer, NULL);
    free(dialer->attempts);
    dialer->attempts = NULL;
    dialer->attempt_count = 0;
    dialer->state = STOPPED;
}

static void on_timer_closed(uv_handle_t *timer)
{
    free(timer->data);
}

void dialer_free(struct dialer *dialer)
{
    if (!dialer)
        return;
    dialer_stop(dialer);
    resolver_cancel(dialer->resolver);
    free(dialer->addresses);
    uv_close((uv_handle_t *)&dialer->timer, on_timer_closed);
}

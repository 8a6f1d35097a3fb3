#include "daemon/control/dialer.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/control/backoff.h"
#include "daemon/net/resolver.h"
#include "libre/base/util.h"

enum {
    ADDRESSES_MAX = 64,
};

enum state {
    STOPPED,
    PAUSING,
    LOOKING_UP,
    CALLING,
    WAITING, /* every address has been called */
    SHAKING_HANDS,
};

struct attempt {
    struct dialer *dialer;
    struct sockaddr_storage address;
    struct channel *channel;
    bool failed;
    bool late; /* its round has ended */
};

struct round {
    struct attempt *attempts;
    size_t count;
};

struct dialer {
    uv_timer_t timer;
    enum state state;
    struct tls *tls;
    struct config_endpoint endpoint;
    struct public_key key;
    struct tcp_origin origin;
    const struct dialer_handler *handler;
    void *context;

    struct resolver *resolver; /* a lookup may outlast its round */
    struct sockaddr_storage *addresses;
    size_t address_count;

    struct round round;
    struct round ringing; /* an earlier one, whose calls may still be answered */
    struct failure failure;
    struct backoff backoff;
};

static void on_timer(uv_timer_t *timer);
static void call_next(struct dialer *dialer);

static void note(struct dialer *dialer, const struct failure *failure)
{
    if (failure->kind >= dialer->failure.kind)
        dialer->failure = *failure;
}

static void hang_up(struct round *round, const struct attempt *kept)
{
    for (size_t i = 0; i < round->count; i++) {
        struct attempt *attempt = &round->attempts[i];

        if (attempt != kept) {
            channel_close(attempt->channel);
            attempt->channel = NULL;
        }
    }
}

static void discard(struct round *round)
{
    hang_up(round, NULL);
    free(round->attempts);
    *round = (struct round){0};
}

static bool has_calls(const struct round *round)
{
    for (size_t i = 0; i < round->count; i++)
        if (round->attempts[i].channel != NULL)
            return true;
    return false;
}

static void enter(struct dialer *dialer, enum state state, uint64_t duration_ms)
{
    dialer->state = state;
    uv_timer_start(&dialer->timer, on_timer, duration_ms, 0);
}

static void await_round(struct dialer *dialer)
{
    uint64_t due_ms = backoff_next_round_ms(&dialer->backoff);
    uint64_t now_ms = uv_now(dialer->timer.loop);

    enter(dialer, PAUSING, due_ms - RE_MIN(due_ms, now_ms));
}

static void let_ring(struct dialer *dialer)
{
    discard(&dialer->ringing);
    dialer->ringing = dialer->round;
    dialer->round = (struct round){0};
    for (size_t i = 0; i < dialer->ringing.count; i++)
        dialer->ringing.attempts[i].late = true;
}

static void fail_round(struct dialer *dialer)
{
    enum failure_kind kind = dialer->failure.kind;
    bool answered = kind == FAILURE_CLOSED || kind >= FAILURE_PROTOCOL;

    if (!has_calls(&dialer->ringing))
        let_ring(dialer);
    discard(&dialer->round);
    dialer->backoff.refusals = answered ? dialer->backoff.refusals + 1 : 0;
    await_round(dialer);
    dialer->handler->failed(dialer->context, &dialer->failure);
}

static void give_up_waiting(struct dialer *dialer)
{
    struct failure failure;

    failure_from_errno(&failure, ETIMEDOUT);
    note(dialer, &failure);
    fail_round(dialer);
}

/* The others get their turn again if this handshake fails. */
static void on_connected(void *context, struct channel *channel)
{
    struct attempt *attempt = context;
    struct dialer *dialer = attempt->dialer;

    (void)channel;
    dialer->state = SHAKING_HANDS;
    uv_timer_stop(&dialer->timer);
    hang_up(&dialer->round, attempt);
    hang_up(&dialer->ringing, attempt);
}

static void on_established(void *context, struct channel *channel)
{
    struct attempt *attempt = context;
    struct dialer *dialer = attempt->dialer;

    attempt->channel = NULL;
    dialer_stop(dialer);
    dialer->backoff.refusals++;
    dialer->handler->established(dialer->context, channel);
}

static void on_closed(void *context, struct channel *channel, const struct failure *failure)
{
    struct attempt *attempt = context;

    (void)channel;
    attempt->channel = NULL;
    attempt->failed = true;
    if (attempt->late && attempt->dialer->state != SHAKING_HANDS)
        return;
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
                                    &dialer->origin, &dialer->key, &failure);
    attempt->failed = !attempt->channel;
    if (attempt->failed)
        note(dialer, &failure);
    else
        channel_adopt(attempt->channel, &handler, attempt);
}

static void call_next(struct dialer *dialer)
{
    for (size_t i = 0; i < dialer->round.count; i++) {
        struct attempt *attempt = &dialer->round.attempts[i];

        if (attempt->channel || attempt->failed)
            continue;
        call(dialer, attempt);
        if (attempt->channel) {
            enter(dialer, CALLING, DIALER_STAGGER_MS);
            return;
        }
    }
    if (has_calls(&dialer->round))
        enter(dialer, WAITING, DIALER_ANSWER_MS - DIALER_STAGGER_MS);
    else
        fail_round(dialer);
}

static void begin_calls(struct dialer *dialer)
{
    struct round *round = &dialer->round;

    round->attempts = calloc(dialer->address_count + 1, sizeof *round->attempts);
    round->count = round->attempts ? dialer->address_count : 0;
    for (size_t i = 0; i < round->count; i++)
        round->attempts[i] = (struct attempt){.dialer = dialer, .address = dialer->addresses[i]};
    call_next(dialer);
}

static void keep_addresses(struct dialer *dialer, const struct sockaddr_storage *addresses,
                           size_t count)
{
    size_t kept = RE_MIN(count, ADDRESSES_MAX);
    struct sockaddr_storage *copy;

    if (kept == dialer->address_count &&
        memcmp(addresses, dialer->addresses, kept * sizeof *copy) == 0)
        return;
    copy = calloc(kept, sizeof *copy);
    if (!copy)
        return;
    free(dialer->addresses);
    dialer->addresses = memcpy(copy, addresses, kept * sizeof *copy);
    dialer->address_count = kept;
    if (dialer->handler->resolved)
        dialer->handler->resolved(dialer->context);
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

static void begin_round(struct dialer *dialer)
{
    uv_loop_t *loop = dialer->timer.loop;
    bool looks_up = backoff_begin_round(&dialer->backoff, uv_now(loop), (uint32_t)uv_hrtime());

    dialer->state = LOOKING_UP;
    if (looks_up || dialer->address_count > 0)
        failure_from_errno(&dialer->failure, ENOMEM); /* all that can fail without a note */
    if (looks_up && !dialer->resolver)
        dialer->resolver =
            resolver_start(loop, dialer->endpoint.host, dialer->endpoint.port, on_resolved, dialer);
    if (!looks_up || !dialer->resolver)
        begin_calls(dialer);
    else if (dialer->address_count > 0)
        enter(dialer, LOOKING_UP, DIALER_LOOKUP_MS);
}

static void on_timer(uv_timer_t *timer)
{
    struct dialer *dialer = timer->data;

    if (dialer->state == PAUSING)
        begin_round(dialer);
    else if (dialer->state == LOOKING_UP)
        begin_calls(dialer);
    else if (dialer->state == CALLING)
        call_next(dialer);
    else
        give_up_waiting(dialer);
}

struct dialer *dialer_new(uv_loop_t *loop, struct tls *tls, const struct config *config,
                          const struct config_peer *peer, const struct dialer_handler *handler,
                          void *context)
{
    struct dialer *dialer = malloc(sizeof *dialer);

    if (!dialer)
        return NULL;
    *dialer = (struct dialer){
        .tls = tls,
        .endpoint = peer->endpoint,
        .key = peer->public_key,
        .origin = {config->listen, marking_of(config), TCP_CONTROL_MSS},
        .handler = handler,
        .context = context,
        .backoff.keepalive_ms = config->keepalive_ms,
    };
    uv_timer_init(loop, &dialer->timer);
    dialer->timer.data = dialer;
    return dialer;
}

void dialer_start(struct dialer *dialer)
{
    if (dialer->state != STOPPED)
        return;
    backoff_resume(&dialer->backoff, uv_now(dialer->timer.loop));
    await_round(dialer);
}

void dialer_stop(struct dialer *dialer)
{
    uv_timer_stop(&dialer->timer);
    discard(&dialer->round);
    discard(&dialer->ringing);
    dialer->state = STOPPED;
}

void dialer_hasten(struct dialer *dialer)
{
    dialer->backoff.wanted = true;
    if (dialer->state == PAUSING)
        await_round(dialer);
}

void dialer_forgive(struct dialer *dialer, const struct config *config)
{
    dialer->backoff.keepalive_ms = config->keepalive_ms;
    dialer->backoff.refusals = 0;
    dialer_hasten(dialer);
}

bool dialer_is_answered(const struct dialer *dialer)
{
    return dialer->state == SHAKING_HANDS;
}

size_t dialer_addresses(const struct dialer *dialer, const struct sockaddr_storage **addresses)
{
    *addresses = dialer->addresses;
    return dialer->address_count;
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

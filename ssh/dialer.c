#include "ssh/dialer.h"

#include <errno.h>
#include <openssl/crypto.h>

#include "common/address.h"
#include "libre/base/util.h"
#include "ssh/conduit.h"
#include "ssh/say.h"

static void rest(struct dialer *dialer)
{
    conduit_close(&dialer->socket);
    ferry_detach(dialer->ferry);
    terms_put_detach(&dialer->ferry->ssh, false);
    dialer->state = DIALER_RESTING;
}

static void give_up(struct dialer *dialer, const struct error *reason)
{
    dialer->failure = *reason;
    ferry_release(dialer->ferry);
    rest(dialer);
}

static void fail_to_connect(struct dialer *dialer, const char *cause)
{
    struct error reason;

    error_set(&reason, "cannot connect to the host's port %u: %s; see FIREWALLS in retap-ssh(1)",
              dialer->port, cause);
    give_up(dialer, &reason);
}

static void distrust(struct dialer *dialer)
{
    say_plain(dialer->quiet, "something on the overlay altered the data; none of that was used");
    rest(dialer);
    dialer->retry_at = UINT64_MAX;
}

static void ask(struct dialer *dialer)
{
    struct re_prefix server = dialer->route.far;

    dialer->retry_at = dialer->ferry->waiter->now + dialer->pause;
    if (!route_to_address(&server, &dialer->route))
        return;
    dialer->pause = RE_MIN(2 * dialer->pause, CONDUIT_PAUSE_MAX);
    terms_put_ask(&dialer->ferry->ssh, &(struct ask){dialer->route.near, server, dialer->ports});
    dialer->state = DIALER_ASKING;
}

static void dial(struct dialer *dialer, const struct offer *offer)
{
    struct sockaddr_storage server;
    socklen_t length = prefix_to_address(&dialer->route.far, offer->port, &server);
    struct error reason;

    dialer->port = offer->port;
    dialer->deadline = dialer->ferry->waiter->now + CONDUIT_DIAL_TIME;
    dialer->state = DIALER_CONNECTING;
    dialer->socket = conduit_socket(&dialer->route, &reason);
    if (dialer->socket < 0)
        give_up(dialer, &reason);
    else if (!channel_set_key(&dialer->ferry->conduit, offer->key))
        give_up(dialer, &(struct error){"OpenSSL has no GMAC"});
    else if (connect(dialer->socket, (struct sockaddr *)&server, length) != 0 &&
             errno != EINPROGRESS)
        fail_to_connect(dialer, strerror(errno));
}

static bool hear_offer(struct dialer *dialer, const struct message *message)
{
    struct offer offer;
    bool valid = terms_read_offer(message, &offer);

    if (valid && dialer->state == DIALER_ASKING)
        dial(dialer, &offer);
    OPENSSL_cleanse(&offer, sizeof offer);
    return valid;
}

static bool hear(void *context, const struct message *message)
{
    struct dialer *dialer = context;
    struct error reason;

    switch (message->type) {
    case MESSAGE_OFFER:
        return hear_offer(dialer, message);
    case MESSAGE_REFUSAL:
        terms_read_refusal(message, &reason);
        if (dialer->state == DIALER_ASKING)
            give_up(dialer, &reason);
        return true;
    case MESSAGE_DETACH:
        if (terms_detach_is_forged(message))
            distrust(dialer);
        else if (dialer->state > DIALER_ASKING) /* or else it is about an earlier conduit */
            rest(dialer);
        return true;
    default:
        return true;
    }
}

static void lost(void *context, bool forged)
{
    if (forged)
        distrust(context);
    else
        rest(context);
}

void dialer_open(struct dialer *dialer, struct ferry *ferry, const struct route *route,
                 struct ports ports, bool *quiet)
{
    *dialer = (struct dialer){
        .ferry = ferry,
        .quiet = quiet,
        .route = *route,
        .ports = ports,
        .socket = -1,
        .pause = CONDUIT_PAUSE_MIN,
    };
    ferry->provider = (struct ferry_provider){hear, lost, dialer};
}

/*
 * An attempt also fails when the command has ended at once, and a conduit that has worked is lost
 * to a restart or an outage. Neither needs a word.
 */
static void explain(struct dialer *dialer)
{
    const struct stream *stream = &dialer->ferry->stream;

    if (dialer->failure.text[0] != '\0' && !dialer->has_worked &&
        (stream->out.confirmed > 0 || stream->in.received > 0))
        say_plain(dialer->quiet, dialer->failure.text);
}

void dialer_close(struct dialer *dialer)
{
    if (dialer->socket >= 0)
        fail_to_connect(dialer, "no answer");
    explain(dialer);
}

void dialer_watch(struct dialer *dialer)
{
    struct waiter *waiter = dialer->ferry->waiter;

    if (dialer->state == DIALER_RESTING && waiter->now >= dialer->retry_at)
        ask(dialer);
    if (dialer->state == DIALER_RESTING)
        waiter_wake_at(waiter, dialer->retry_at);
    if (dialer->socket >= 0) {
        waiter_watch(waiter, dialer->socket, dialer->state == DIALER_PROVING ? POLLIN : POLLOUT);
        waiter_wake_at(waiter, dialer->deadline);
    }
}

static void prove(struct dialer *dialer)
{
    int cause = 0;

    getsockopt(dialer->socket, SOL_SOCKET, SO_ERROR, &cause, &(socklen_t){sizeof cause});
    if (cause == 0 && conduit_prove(&dialer->ferry->conduit, dialer->socket))
        dialer->state = DIALER_PROVING;
    else
        fail_to_connect(dialer, strerror(cause != 0 ? cause : errno));
}

static void attach(struct dialer *dialer)
{
    if (!conduit_check_proof(&dialer->ferry->conduit, dialer->socket)) {
        fail_to_connect(dialer, "the key was not proven");
        return;
    }
    ferry_attach(dialer->ferry, dialer->socket, dialer->route.device);
    dialer->socket = -1;
    dialer->state = DIALER_ATTACHED;
    dialer->has_worked = true;
}

void dialer_work(struct dialer *dialer)
{
    const struct waiter *waiter = dialer->ferry->waiter;

    if (waiter_found(waiter, dialer->socket, POLLOUT))
        prove(dialer);
    else if (waiter_found(waiter, dialer->socket, POLLIN))
        attach(dialer);
    else if (dialer->socket >= 0 && waiter->now >= dialer->deadline)
        fail_to_connect(dialer, "no answer");
    explain(dialer);
}

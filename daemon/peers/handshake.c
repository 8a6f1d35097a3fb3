#include "daemon/peers/handshake.h"

#include <inttypes.h>
#include <openssl/rand.h>
#include <sys/auxv.h>

#include "common/address.h"
#include "daemon/data/link.h"
#include "daemon/data/plane.h"
#include "daemon/peers/cache.h"
#include "daemon/peers/connection.h"
#include "daemon/peers/domain.h"
#include "daemon/peers/owners.h"
#include "daemon/peers/summaries.h"
#include "daemon/system/clock.h"
#include "daemon/system/log.h"

static const char EXPORTER_LABEL[] = "EXPORTER-retap-data-1";
static const char ENVELOPE_LABEL[] = "EXPORTER-retap-envelope-1";

static bool has_aes_instructions(void)
{
#if defined __x86_64__ || defined __i386__
    return __builtin_cpu_supports("aes");
#elif defined __aarch64__
    return getauxval(AT_HWCAP) & HWCAP_AES;
#else
    return false;
#endif
}

bool handshake_choose_instance(struct peer *peer)
{
    uint64_t number;

    if (RAND_bytes((uint8_t *)&number, sizeof number) != 1)
        return false;
    snprintf(peer->instance, sizeof peer->instance, "%016" PRIx64, number);
    peer->their_instance[0] = '\0';
    return true;
}

static struct hello our_hello(const struct peer *peer)
{
    const struct config *config = peer->peers->config;
    bool aes_first = config->cipher == CONFIG_CIPHER_AES ||
                     (config->cipher == CONFIG_CIPHER_AUTO && has_aes_instructions());
    struct hello hello = {
        .mode = config->mode,
        .cipher_count = config->cipher == CONFIG_CIPHER_AUTO ? MESSAGE_CIPHERS : 1,
        .ciphers = {aes_first ? RE_AES_256_GCM : RE_CHACHA20_POLY1305,
                    aes_first ? RE_CHACHA20_POLY1305 : RE_AES_256_GCM},
        .port = address_port(&config->listen),
        .flushed = peer->flushed,
        .reads_summaries = true,
        .reads_addresses = true,
        .reads_receipts = true,
        .reads_recalls = true,
        .reads_brief = true,
        .reads_ways = true,
        .reads_detours = true,
        .has_store = config->store_size != 0,
    };

    memcpy(hello.instance, peer->instance, sizeof hello.instance);
    return hello;
}

void handshake_greet(struct connection *connection)
{
    connection_say(connection,
                   &(struct message){.type = MESSAGE_HELLO, .hello = our_hello(connection->peer)});
}

static bool offers(const struct hello *hello, enum re_cipher cipher)
{
    for (size_t i = 0; i < hello->cipher_count; i++)
        if (hello->ciphers[i] == cipher)
            return true;
    return false;
}

/* ChaCha20 if either prefers it: without its instructions, AES is slow and hard to keep secret. */
static bool choose_cipher(const struct hello *ours, const struct hello *theirs,
                          enum re_cipher *cipher)
{
    bool aes = offers(ours, RE_AES_256_GCM) && offers(theirs, RE_AES_256_GCM);
    bool chacha = offers(ours, RE_CHACHA20_POLY1305) && offers(theirs, RE_CHACHA20_POLY1305);
    bool both_prefer_aes =
        ours->ciphers[0] == RE_AES_256_GCM && theirs->ciphers[0] == RE_AES_256_GCM;

    *cipher = aes && (both_prefer_aes || !chacha) ? RE_AES_256_GCM : RE_CHACHA20_POLY1305;
    return aes || chacha;
}

static bool export_secrets(const struct connection *connection, bool for_sending,
                           struct re_secrets *secrets)
{
    uint8_t direction = connection_leads(connection->peer) == for_sending ? 0 : 1;

    secrets->cipher = connection->cipher;
    for (size_t epoch = 0; epoch < RE_EPOCHS; epoch++) {
        const uint8_t context[] = {direction, (uint8_t)epoch, (uint8_t)connection->cipher};

        if (!channel_export(connection->channel, EXPORTER_LABEL, context, sizeof context,
                            (uint8_t *)&secrets->epochs[epoch], sizeof secrets->epochs[epoch]))
            return false;
    }
    return channel_export(connection->channel, ENVELOPE_LABEL, &direction, sizeof direction,
                          secrets->envelope_key, sizeof secrets->envelope_key);
}

/* While paused. */
static bool prepare_link(const struct connection *connection)
{
    const struct hello *hello = &connection->hello;
    struct peer *peer = connection->peer;
    struct peers *peers = peer->peers;

    if (peer->domain == NULL)
        peer->domain = domain_join(peers, peer->config->share_group);
    if (peer->domain != NULL && peer->link == NULL) {
        peer->link =
            link_new(peers->plane, (size_t)(peer->config - peers->config->peers), peer->owner,
                     &peer->domain->catalog, peer->domain->lane, peer->detours.in_rota);
        detours_attach(peer);
    }
    if (peer->link == NULL)
        return false;
    if (strcmp(hello->instance, peer->their_instance) == 0)
        return true;

    peer->their_instance[0] = '\0';
    peer->their_grant = 0;
    summaries_reset(peer);
    switchboard_forget(peer);
    detours_forget(peer);
    if (hello->flushed || peers->config->summary_interval_ms == 0)
        link_flush(peer->link);
    if (hello->flushed)
        owners_drop(peer);
    if (!link_restart(peer->link))
        return false;
    memcpy(peer->their_instance, hello->instance, sizeof peer->their_instance);
    peer->their_instance_began = connection->began;
    cache_balance(peers);
    return true;
}

/* Going back to an earlier instance would empty the histories at this end only. */
static bool is_stale(const struct connection *connection)
{
    const struct peer *peer = connection->peer;

    return connection->began < peer->their_instance_began &&
           strcmp(connection->hello.instance, peer->their_instance) != 0;
}

static bool may_adopt(const struct connection *connection, struct failure *failure)
{
    struct peer *peer = connection->peer;
    enum twins_verdict verdict;

    if (is_stale(connection))
        return failure_set(failure, FAILURE_CLOSED, "a connection from before its restart is late");
    verdict = twins_judge(connection);
    if (verdict == TWINS_ADMIT)
        return true;
    if (verdict == TWINS_BEGIN_ANEW && handshake_choose_instance(peer))
        connection_close_others(peer, connection);

    plane_pause(peer->peers->plane);
    if (peer->link != NULL && verdict == TWINS_BEGIN_ANEW)
        link_end_sessions(peer->link);
    else if (peer->link != NULL && peer->link->tx.sender != NULL)
        re_path_probe(&peer->link->tx.sender->path); /* if that fails, a later call gets in */
    plane_resume(peer->peers->plane);
    return failure_set(failure, FAILURE_CLOSED, "another host has the same key");
}

/* Makes it the current connection, accepts its session, and names that to the peer. */
static bool adopt(struct connection *connection, struct failure *failure)
{
    struct peer *peer = connection->peer;
    struct connection *replaced = peer->current;
    struct message message = {.type = MESSAGE_SESSION};
    struct re_secrets secrets = {0};
    bool ready;

    if (!may_adopt(connection, failure))
        return false;
    ready = export_secrets(connection, false, &secrets);
    peer->current = connection;
    if (replaced != NULL)
        connection_close(replaced);
    if (peer->dialer != NULL && connection_is_relayed(connection))
        dialer_start(peer->dialer);
    else if (peer->dialer != NULL)
        dialer_stop(peer->dialer);

    plane_pause(peer->peers->plane);
    ready = ready && prepare_link(connection) &&
            link_accept_session(peer->link, &secrets, connection->hello.reads_receipts,
                                connection->hello.reads_brief);
    plane_resume(peer->peers->plane);
    message.session = secrets.session;
    OPENSSL_cleanse(&secrets, sizeof secrets);
    if (!ready)
        return failure_set(failure, FAILURE_NO_ANSWER, "no memory for a session");

    message.grant = peer->our_grant = RE_MIN(peer->held_pages.limit, RE_HISTORY_PAGES);
    message.summaries = peer->summaries.read;
    connection_say(connection, &message);
    return true;
}

bool handshake_take_hello(struct connection *connection, const struct hello *hello,
                          struct failure *failure)
{
    struct hello ours = our_hello(connection->peer);

    if (connection->greeted)
        return failure_set(failure, FAILURE_PROTOCOL, "it said hello twice");
    if (!hello->speaks_ours)
        return failure_set(failure, FAILURE_PROTOCOL,
                           "it does not speak protocol version %d; upgrade this host",
                           RE_PROTOCOL_VERSION);
    if (hello->mode != ours.mode)
        return failure_set(
            failure, FAILURE_PROTOCOL,
            "one side is in tap mode and one in tun mode; set the same `mode` on both");
    if (!choose_cipher(&ours, hello, &connection->cipher))
        return failure_set(failure, FAILURE_PROTOCOL,
                           "no cipher is allowed on both sides; set `cipher = auto` on one");
    connection->greeted = true;
    connection->hello = *hello;
    return !connection_leads(connection->peer) || adopt(connection, failure);
}

/* Data goes where the control connection does, but to the port that a caller listens on. */
static struct udp_route guess_route(const struct connection *connection)
{
    struct udp_route route = udp_route_between(channel_local_address(connection->channel),
                                               channel_remote_address(connection->channel));

    if (!channel_dialled(connection->channel))
        route.remote.sin6_port = htons(connection->hello.port);
    return route;
}

static bool start_sending(struct connection *connection, const struct message *message)
{
    struct peer *peer = connection->peer;
    bool direct = !connection_is_relayed(connection);
    struct udp_route route = guess_route(connection);
    size_t ceiling = direct ? underlay_begin(peer, &route) : 0;
    struct re_secrets secrets = {.session = message->session};
    bool started = export_secrets(connection, true, &secrets);

    plane_pause(peer->peers->plane);
    if (ceiling != 0)
        peer->link->tx.ceiling = ceiling;
    peer->reads_ways = connection->hello.reads_ways;
    started = started && link_start_session(peer->link, &secrets, direct ? &route : NULL);
    peer->their_grant = message->grant;
    peer->has_store = connection->hello.has_store;
    peer->link->rx.receiver->peer_stores = connection->hello.has_store;
    peer->link->tx.sender->brief = connection->hello.reads_brief;
    re_sender_expect_recalls(peer->link->tx.sender, connection->hello.reads_recalls,
                             peer->has_store);
    re_sender_resize(peer->link->tx.sender, peer->sent_pages.limit, peer->their_grant);
    peer->link->tx.sender->path.expected_round_trip =
        direct ? channel_round_trip(connection->channel) : clock_now() - connection->began;
    link_review_limits(peer->link, clock_now());
    plane_resume(peer->peers->plane);
    OPENSSL_cleanse(&secrets, sizeof secrets);
    return started;
}

bool handshake_take_session(struct connection *connection, const struct message *message,
                            struct failure *failure)
{
    struct peer *peer = connection->peer;

    /* A second start would use the same keys and nonces again. */
    if (!connection->greeted || connection->started)
        return failure_set(failure, FAILURE_PROTOCOL, "it named a session out of turn");
    if (!connection_leads(peer) && !adopt(connection, failure))
        return false;
    if (!start_sending(connection, message))
        return failure_set(failure, FAILURE_NO_ANSWER, "no memory for a session");
    connection->started = true;
    peer->flushed = false; /* said again, it would empty the peer's store at each of its starts */
    peer->sessions++;
    peer->trouble.reason = NULL;
    if (peer->dialer != NULL)
        dialer_forgive(peer->dialer, peer->peers->config);
    summaries_resume(peer, message->summaries);
    reach_greet(peer);
    way_greet(peer);
    detours_greet(peer, connection->hello.reads_detours);
    log_debug("peer %s: new session, with %s", peer->config->name,
              re_cipher_names[connection->cipher]);
    return true;
}

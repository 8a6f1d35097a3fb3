#include "libre/link/opener.h"

#include "libre/base/util.h"

static void end_session(struct re_session *session)
{
    re_keys_clear(&session->keys);
    *session = (struct re_session){0};
}

bool re_opener_add(struct re_opener *opener, const struct re_secrets *secrets)
{
    struct re_session *oldest = NULL;

    for (struct re_session *session = opener->sessions; session < opener->sessions + RE_SESSIONS;
         session++) {
        bool in_use = session->serial != 0 && session->serial == opener->used_serial;

        if (!in_use && (oldest == NULL || session->serial < oldest->serial))
            oldest = session;
    }
    if (oldest == NULL)
        return false;
    end_session(oldest);
    if (!re_keys_set(&oldest->keys, secrets, false))
        return false;
    oldest->serial = ++opener->serial;
    return true;
}

void re_opener_clear(struct re_opener *opener)
{
    for (size_t i = 0; i < RE_SESSIONS; i++)
        end_session(&opener->sessions[i]);
}

void re_opener_expire(struct re_opener *opener, re_time now)
{
    for (size_t i = 0; i < RE_SESSIONS && now > opener->first_used + RE_SESSION_LINGER; i++)
        if (opener->sessions[i].serial != 0 && opener->sessions[i].serial < opener->used_serial)
            end_session(&opener->sessions[i]);
}

static struct re_session *find_session(struct re_opener *opener, uint32_t name)
{
    for (size_t i = 0; i < RE_SESSIONS; i++)
        if (opener->sessions[i].serial != 0 && opener->sessions[i].keys.secrets.session == name)
            return &opener->sessions[i];
    return NULL;
}

static void count_arrival(struct re_arrivals *arrivals, uint64_t counter, uint64_t next)
{
    if (counter < next) {
        arrivals->missing--;
        return;
    }
    arrivals->expected = (uint16_t)(arrivals->expected + (counter - next) + 1);
    arrivals->missing = (uint16_t)(arrivals->missing + (counter - next));
    arrivals->gaps = (uint16_t)(arrivals->gaps + (counter > next));
}

static void accept_datagram(struct re_opener *opener, struct re_session *session,
                            const struct re_datagram_header *header, re_time now)
{
    if (header->epoch > session->epoch) {
        opener->counters->rekeys += header->epoch - session->epoch;
        session->epoch = header->epoch;
        re_keys_wipe_before(&session->keys, session->epoch - 1);
    }
    if (session->serial > opener->used_serial) {
        opener->used_serial = session->serial;
        opener->first_used = now;
    }
    count_arrival(&opener->arrivals, header->counter, session->seen.next);
    re_seen_add(&session->seen, header->counter);
    opener->counters->datagrams++;
}

enum re_verdict re_open(struct re_opener *opener, struct re_bytes datagram, uint8_t *body,
                        struct re_opened *opened, re_time now)
{
    struct re_datagram_header header;
    struct re_session *session;

    if (!re_datagram_read_header(datagram, &header) ||
        (session = find_session(opener, header.session)) == NULL)
        return RE_UNKNOWN_SESSION;
    if (header.epoch + 1 < session->epoch) {
        opener->counters->replayed_datagrams++;
        return RE_REFUSED;
    }
    if (!re_keys_open(&session->keys, &header, datagram, body)) {
        opener->counters->forged_datagrams++;
        return RE_REFUSED;
    }
    if (!re_seen_is_new(&session->seen, header.counter)) {
        opener->counters->replayed_datagrams++;
        return RE_REFUSED;
    }
    opened->newest = session->serial >= opener->used_serial && header.counter >= session->seen.next;
    accept_datagram(opener, session, &header, now);
    opened->body = (struct re_bytes){body, datagram.length - RE_DATAGRAM_OVERHEAD};
    opened->number = session->serial << 32 | header.counter;
    opened->arrivals = opener->arrivals;
    opened->tag = re_receipt_tag(datagram);
    opened->marked = false;
    return RE_AUTHENTIC;
}

enum re_verdict re_open_envelope(struct re_opener *opener, struct re_bytes bytes,
                                 const struct re_envelope *envelope, bool *newest)
{
    struct re_session *session = find_session(opener, envelope->session);

    if (session == NULL)
        return RE_UNKNOWN_SESSION;
    if (!re_envelope_is_authentic(&session->keys.signer, session->keys.secrets.envelope_key,
                                  bytes)) {
        opener->counters->forged_datagrams++;
        return RE_REFUSED;
    }
    if (!re_seen_is_new(&session->envelopes, envelope->counter)) {
        opener->counters->replayed_datagrams++;
        return RE_REFUSED;
    }
    *newest =
        session->serial >= opener->used_serial && envelope->counter >= session->envelopes.next;
    re_seen_add(&session->envelopes, envelope->counter);
    return RE_AUTHENTIC;
}

#include "libre/base/ecn.h"
#include "libre/base/util.h"
#include "libre/link/courier_parts.h"

enum {
    DOUBLINGS_MAX = 3,
    /* A peer without receipts may say nothing for 200 ms unless it gets 32 datagrams. */
    REPORTED_LIMIT = 48 * RE_DATAGRAM_USUAL,
    /* Past a full stream. A flood of small frames looks like a light flow until it has to wait. */
    OVERTAKING_MAX = 4 * RE_DATAGRAM_USUAL,
    FAST_RATE = 125000000, /* bytes a second */
};

#define SILENCE_MIN (2500 * RE_MILLISECOND)
#define MUTENESS (400 * RE_MILLISECOND)
#define NEAR_ROUND_TRIP RE_MILLISECOND
#define DEAFNESS RE_MILLISECOND
#define SPEED_MEMORY RE_SECOND
#define LOSS_MEMORY (10 * RE_SECOND)

void re_courier_init(struct re_courier *courier, struct re_output output,
                     struct re_reserve *reserve, struct re_counters *counters)
{
    courier->output = output;
    courier->counters = counters;
    re_pacer_init(&courier->pacer);
    re_transit_init(&courier->transit, reserve);
    re_courier_expect(courier, false);
}

void re_courier_abandon(struct re_courier *courier)
{
    re_transit_abandon(&courier->transit);
    re_courier_review_trunk(courier);
}

void re_courier_expect(struct re_courier *courier, bool receipts)
{
    courier->receipts = receipts;
    courier->pacer.least_limit = receipts ? 0 : REPORTED_LIMIT;
    re_courier_review_trunk(courier);
}

void re_courier_change_path(struct re_courier *courier)
{
    re_window_restart(&courier->pacer.window);
    re_transit_change_path(&courier->transit);
    courier->ecn_works = courier->ecn_fails = false;
    courier->fruitless = 0;
    courier->fast_until = 0;
    re_courier_review_trunk(courier);
}

void re_courier_use_stream(struct re_courier *courier, bool stream)
{
    courier->stream = stream;
    courier->backed_up = false;
    re_courier_review_trunk(courier);
}

bool re_courier_is_fast(const struct re_courier *courier)
{
    return courier->now < courier->fast_until;
}

/* Feedback would not slow down for a mark, and has to pass where ECN does not. */
static uint8_t class_of(const struct re_courier *courier, enum re_cargo cargo, uint8_t dscp)
{
    bool ecn = courier->receipts && !courier->ecn_fails && cargo != RE_CARGO_FEEDBACK;

    return (uint8_t)(dscp << RE_DSCP_SHIFT | (ecn ? RE_ECN_CAPABLE : 0));
}

/* On a fast link next door that loses nothing, copies would only cost time. */
static bool keeps_copies(const struct re_courier *courier)
{
    const struct re_gauge *gauge = &courier->pacer.window.gauge;

    if (courier->stream)
        return false;
    return gauge->least >= NEAR_ROUND_TRIP || re_gauge_rate(gauge) < FAST_RATE ||
           (courier->last_loss != 0 && courier->now < courier->last_loss + LOSS_MEMORY);
}

static void begin_waiting(struct re_courier *courier)
{
    courier->answered = courier->nudge_sent = courier->now;
    courier->nudges = 0;
}

static bool has_prompted(const struct re_courier *courier)
{
    return re_receipt_is_prompt(courier->transit.flying_datagrams, courier->transit.flying);
}

static void pay(struct re_courier *courier, size_t bytes)
{
    re_pacer_charge(&courier->pacer, bytes, courier->now);
    if (courier->trunk != NULL)
        re_courier_review_trunk(courier);
    if (courier->trunked)
        re_pacer_charge(&courier->trunk->pacer, bytes, courier->now);
}

/* Frames pay for earlier feedback, but only up to their own size, or it could starve them. */
static void charge(struct re_courier *courier, enum re_cargo cargo, size_t cost)
{
    size_t extra = RE_MIN(courier->unpaid, cost);

    if (cargo == RE_CARGO_FEEDBACK) {
        courier->unpaid = RE_MIN(courier->unpaid + cost, RE_DATAGRAM_USUAL);
        return;
    }
    courier->unpaid -= extra;
    pay(courier, cost + extra);
}

void re_courier_send(struct re_courier *courier, struct re_bytes body, enum re_cargo cargo,
                     uint8_t dscp)
{
    struct re_sealed sealed =
        courier->output.emit(courier->output.context, body, class_of(courier, cargo, dscp));
    struct re_departure departure = {
        .bytes = sealed.bytes,
        .counter = sealed.counter,
        .cost = (uint16_t)(sealed.bytes.length + sealed.underlay),
        .dscp = dscp,
        .cargo = cargo,
        .keep = cargo == RE_CARGO_RELIABLE && keeps_copies(courier),
    };
    bool prompted = has_prompted(courier);

    if (sealed.bytes.length == 0)
        return;
    if (re_courier_load(courier) == 0)
        begin_waiting(courier);
    re_transit_add(&courier->transit, &departure, courier->now);
    /* The short wait for a receipt begins with the datagram that prompts it. */
    if (!prompted && has_prompted(courier) && courier->nudges == 0)
        courier->nudge_sent = courier->now;
    charge(courier, cargo, departure.cost);
    courier->overtaken = courier->backed_up ? courier->overtaken + departure.cost : 0;
}

re_time re_courier_due(const struct re_courier *courier, enum re_haste haste)
{
    bool overtakes = haste == RE_URGENT && courier->overtaken < OVERTAKING_MAX;
    const struct re_trunk *trunk = courier->trunk;
    size_t load = re_courier_load(courier);
    re_time due = re_pacer_due(&courier->pacer, load, haste);
    re_time shared =
        courier->trunked
            ? re_pacer_due(&trunk->pacer, trunk->load - courier->trunk_load + load, haste)
            : 0;

    if (re_transit_is_full(&courier->transit) || (courier->backed_up && !overtakes))
        return RE_NEVER;
    return RE_MAX(due, shared);
}

bool re_courier_has_lost(const struct re_courier *courier)
{
    return !re_list_is_empty(&courier->transit.lost);
}

void re_courier_resend(struct re_courier *courier, size_t size)
{
    struct re_transit *transit = &courier->transit;
    size_t load = re_courier_load(courier);
    const struct re_copy *copy = re_transit_resend(
        transit, size, re_repair_time(courier->pacer.window.gauge.longest), courier->now);

    if (copy == NULL)
        return;
    if (load == 0)
        begin_waiting(courier);
    courier->output.repeat(courier->output.context, (struct re_bytes){copy->bytes, copy->length},
                           class_of(courier, RE_CARGO_RELIABLE, copy->dscp));
    courier->counters->resent_datagrams++;
    courier->counters->datagrams++;
    pay(courier, re_courier_load(courier) - load);
}

/* Some paths drop every packet that is ready for ECN. */
static void judge_ecn(struct re_courier *courier, const struct re_news *news)
{
    if (news->datagrams > 0) {
        courier->ecn_works = true;
        courier->fruitless = 0;
    } else if (news->lost > 0 && ++courier->fruitless > (courier->ecn_works ? RE_RESENDS_MAX : 1)) {
        courier->ecn_fails = true;
    }
}

static struct re_news learn(struct re_courier *courier, struct re_news news)
{
    judge_ecn(courier, &news);
    if (news.timed)
        begin_waiting(courier);
    if (news.lost > 0)
        courier->last_loss = courier->now;
    courier->counters->congestion_marks += news.marks;
    if (courier->pacer.windowless)
        re_window_follow(&courier->pacer.window, &news, courier->now);
    else
        re_window_hear(&courier->pacer.window, &news, courier->now);
    if (courier->trunked)
        re_trunk_hear(courier->trunk, news, &courier->pacer.window.gauge, courier->probed,
                      courier->now);
    re_courier_review_trunk(courier);
    if (news.timed && re_gauge_rate(&courier->pacer.window.gauge) >= FAST_RATE)
        courier->fast_until = courier->now + SPEED_MEMORY;
    return news;
}

struct re_news re_courier_hear_receipt(struct re_courier *courier, struct re_receipt receipt,
                                       re_time round_trip)
{
    struct re_news news = {0};

    if (!courier->receipts || courier->now < courier->deaf_until)
        return news;
    if (!re_transit_hear(&courier->transit, &receipt, &news, courier->now)) {
        courier->deaf_until = courier->now + DEAFNESS;
        return news;
    }
    courier->probed = round_trip;
    /* Whatever the peer says, the line is no shorter than probes have found it. */
    if (courier->now < news.sent + news.held + round_trip)
        news.held = courier->now - RE_MIN(courier->now, news.sent + round_trip);
    re_transit_find_losses(&courier->transit, &news, courier->now);
    return learn(courier, news);
}

struct re_news re_courier_hear_report(struct re_courier *courier, uint16_t expected, uint32_t lost,
                                      re_time round_trip)
{
    struct re_news news = {0};

    re_transit_hear_count(&courier->transit, expected, lost, 3 * round_trip / 4, &news,
                          courier->now);
    /* A report does not say how long it was kept back. */
    if (round_trip != 0 && courier->transit.round_trip > round_trip &&
        (!courier->pacer.window.gauge.known || !re_receipt_is_prompt(news.datagrams, news.bytes)))
        news.held = courier->transit.round_trip - round_trip;
    return learn(courier, news);
}

static re_time answer_time(const struct re_courier *courier, bool prompt)
{
    const struct re_gauge *gauge = &courier->pacer.window.gauge;

    return RE_MAX(RE_MAX(gauge->round_trip, gauge->longest), gauge->least) + 4 * gauge->variation +
           RE_REPORT_SOON / 2 + (prompt ? RE_REPORT_SOON : RE_REPORT_LATER);
}

bool re_courier_is_mute(const struct re_courier *courier, re_time now)
{
    return courier->nudges >= RE_OVERDUE_NUDGES && courier->transit.flying > 0 &&
           now > courier->answered + MUTENESS + answer_time(courier, true);
}

static re_time nudge_due(const struct re_courier *courier)
{
    bool prompt = !courier->in_slice && has_prompted(courier);

    if (!courier->receipts || courier->transit.flying == 0)
        return RE_NEVER;
    return courier->nudge_sent +
           (answer_time(courier, prompt) << RE_MIN(courier->nudges / 2, DOUBLINGS_MAX));
}

/* Nudges prompt a receipt. And what is sent in a tick must not move this into the past. */
static re_time silence_due(const struct re_courier *courier)
{
    re_time patience = answer_time(courier, courier->receipts) << DOUBLINGS_MAX;

    if (courier->transit.flying == 0)
        return RE_NEVER;
    return courier->answered + (courier->receipts ? RE_MAX(patience, SILENCE_MIN) : patience / 4);
}

static void meet_silence(struct re_courier *courier)
{
    if (courier->receipts || re_courier_due(courier, RE_ORDINARY) == RE_NEVER)
        re_window_restart(&courier->pacer.window);
    if (courier->trunked && courier->trunk->newest <= courier->answered)
        re_window_restart(&courier->trunk->pacer.window);
    re_courier_abandon(courier);
    courier->transit.aligned = false;
}

struct re_news re_courier_tick(struct re_courier *courier)
{
    struct re_news news = {0};

    if (courier->now >= silence_due(courier))
        meet_silence(courier);
    if (courier->now < courier->transit.loss_due)
        return news;
    re_transit_find_losses(&courier->transit, &news, courier->now);
    return learn(courier, news);
}

re_time re_courier_deadline(const struct re_courier *courier)
{
    return RE_MIN(courier->transit.loss_due, RE_MIN(nudge_due(courier), silence_due(courier)));
}

bool re_courier_nudge(struct re_courier *courier, struct re_writer *value)
{
    struct re_transit *transit = &courier->transit;
    bool is_late = courier->now >= nudge_due(courier);
    /* No later datagram would show the loss of a stretch's last. */
    bool ends = courier->left && !courier->in_slice;

    if (!is_late && !ends && (transit->given_up == 0 || transit->given_up > transit->floor))
        return false;
    courier->left &= !ends;
    if (is_late) {
        courier->nudges++;
        courier->nudge_sent = courier->now;
        re_courier_review_trunk(courier);
    }
    if (transit->given_up <= transit->floor)
        transit->given_up = 0;
    re_write_varint(value, transit->floor - transit->session_start);
    return true;
}

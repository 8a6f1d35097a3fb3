#include "tests/sim/tcp_sender.h"

#include "libre/base/util.h"
#include "tests/sim/require.h"

enum {
    TSO_SEGMENTS_MIN = 2,
    TSO_PAYLOAD_MAX = 65000,
    TSO_WINDOW_SHARE = 3, /* a frame waits to grow only while it is less of the window */
    BACKOFF_MAX = 8,
};

#define TIMEOUT_MIN (200 * RE_MILLISECOND)
#define PROBE_SLACK (2 * RE_MILLISECOND)

void tcp_sender_init(struct tcp_sender *sender, uint16_t size, bool ecn, re_time round_trip)
{
    *sender = (struct tcp_sender){.cubic = cubic_new(),
                                  .smoothed = round_trip,
                                  .deviation = round_trip / 2,
                                  .size = size,
                                  .ecn = ecn};
    scoreboard_init(&sender->board, round_trip);
}

static uint32_t window_max(const struct tcp_sender *sender)
{
    return RE_MIN((uint32_t)SEGMENT_WINDOW / sender->size, (uint32_t)SCOREBOARD_SIZE);
}

static void measure(struct tcp_sender *sender, re_time trip)
{
    re_time error = RE_MAX(trip, sender->smoothed) - RE_MIN(trip, sender->smoothed);

    sender->deviation = (3 * sender->deviation + error) / 4;
    sender->smoothed = (7 * sender->smoothed + trip) / 8;
}

/* The window falls once for all that goes wrong in it. */
static void enter(struct tcp_sender *sender, enum tcp_state state)
{
    if (sender->state == TCP_OPEN) {
        sender->before = sender->cubic;
        sender->delivered_before = sender->board.delivered;
        sender->sent_since = sender->first_resent = 0;
        sender->owes_cwr = sender->ecn;
        cubic_reduce(&sender->cubic);
    }
    sender->state = state;
    /* A receiver echoes a mark until it gets the first new segment, which has CWR. */
    sender->state_end = sender->board.next + (state == TCP_MARKED);
}

static bool is_reducing(const struct tcp_sender *sender)
{
    return sender->state == TCP_MARKED || sender->state == TCP_RECOVERING;
}

/* RFC 6937. */
static void reduce_in_proportion(struct tcp_sender *sender, uint32_t arrived)
{
    double flying = sender->board.counts[FATE_FLYING];
    double delivered = sender->board.delivered - sender->delivered_before;
    double threshold = sender->cubic.threshold;
    double allowed = flying > threshold
                         ? delivered * threshold / sender->before.window - sender->sent_since
                         : RE_MIN(threshold - flying, arrived + 1);

    sender->cubic.window = flying + RE_MAX(allowed, sender->sent_since == 0 ? 1 : 0);
}

static void find_losses(struct tcp_sender *sender, re_time now)
{
    scoreboard_find_losses(&sender->board, sender->state >= TCP_RECOVERING, now);
    if (sender->board.counts[FATE_LOST] > 0 && sender->state < TCP_RECOVERING) {
        enter(sender, TCP_RECOVERING);
        reduce_in_proportion(sender, 0);
    }
}

/* An echo from before the first retransmission shows that it was needless (RFC 3522). */
static void advance(struct tcp_sender *sender, const struct segment *ack, re_time now)
{
    sender->timer_start = now;
    sender->backoff = 0;
    sender->probed = false;
    if (sender->state >= TCP_RECOVERING && ack->echo < sender->first_resent &&
        (sender->state == TCP_TIMED_OUT || sender->board.acked >= sender->state_end)) {
        scoreboard_undo_losses(&sender->board);
        sender->cubic = sender->before;
        sender->state = TCP_OPEN;
    } else if (sender->state != TCP_OPEN && sender->board.acked >= sender->state_end) {
        if (is_reducing(sender))
            sender->cubic.window = sender->cubic.threshold;
        sender->state = TCP_OPEN;
    }
    if (sender->board.acked > sender->round_end) {
        sender->round_end = sender->board.next;
        cubic_begin_round(&sender->cubic);
    }
}

static uint32_t number_at(const struct tcp_sender *sender, uint32_t position)
{
    require(position % sender->size == 0 && position / sender->size <= sender->board.next,
            "acks name whole segments that were sent");
    return position / sender->size;
}

static void score(struct tcp_sender *sender, const struct segment *ack, re_time now)
{
    struct scoreboard *board = &sender->board;
    uint32_t acked = board->acked;

    board->sample = 0;
    scoreboard_ack(board, number_at(sender, ack->ack), now);
    for (size_t i = 0; i < ack->sack_count; i++)
        scoreboard_sack(board, number_at(sender, ack->sacks[i].start),
                        number_at(sender, ack->sacks[i].end), now);
    if (board->sample != 0) {
        measure(sender, board->sample);
        cubic_sample(&sender->cubic, board->sample, board->least);
    } else if (board->acked > acked) {
        measure(sender, now - ack->echo * RE_MILLISECOND);
    }
    if (board->acked > acked)
        advance(sender, ack, now);
}

void tcp_sender_take(struct tcp_sender *sender, const struct segment *ack, re_time now)
{
    struct scoreboard *board = &sender->board;
    uint32_t delivered = board->delivered;

    sender->echo = ack->stamp;
    score(sender, ack, now);
    if (ack->flags & SEGMENT_ECE && sender->state == TCP_OPEN && !sender->owes_cwr)
        enter(sender, TCP_MARKED);
    find_losses(sender, now);
    if (board->delivered == delivered)
        return;
    if (is_reducing(sender))
        reduce_in_proportion(sender, board->delivered - delivered);
    else if (sender->cubic.window < window_max(sender))
        cubic_grow(&sender->cubic, board->delivered - delivered, board->least, now);
}

static void watch_timeout(struct tcp_sender *sender, re_time now)
{
    re_time timeout = sender->smoothed + RE_MAX(TIMEOUT_MIN, 4 * sender->deviation);

    if (sender->board.acked == sender->board.next)
        sender->timer_start = now;
    if (now < sender->timer_start + (timeout << sender->backoff))
        return;
    enter(sender, TCP_TIMED_OUT);
    scoreboard_lose_all(&sender->board);
    sender->cubic.window = 1;
    sender->timer_start = now;
    sender->backoff += sender->backoff < BACKOFF_MAX;
    sender->timeouts++;
}

static bool probe_is_due(const struct tcp_sender *sender, re_time now)
{
    uint32_t flying = sender->board.counts[FATE_FLYING];
    re_time wait = 2 * sender->smoothed + (flying == 1 ? TIMEOUT_MIN : PROBE_SLACK);

    return sender->state < TCP_RECOVERING && !sender->probed && flying > 0 &&
           now >= sender->timer_start + wait;
}

/* A millisecond of the rate that Linux would pace at. */
static uint32_t frame_segments(const struct tcp_sender *sender)
{
    double gain = sender->cubic.window < sender->cubic.threshold / 2 ? 2 : 1.2;
    double count = gain * sender->cubic.window * RE_MILLISECOND / (double)(sender->smoothed + 1);
    uint32_t most = (uint32_t)TSO_PAYLOAD_MAX / sender->size;

    return (uint32_t)RE_MIN(RE_MAX(count, TSO_SEGMENTS_MIN), most);
}

/* Returns how many segments to send from `first` on. */
static uint32_t choose(struct tcp_sender *sender, uint32_t *first, re_time now)
{
    struct scoreboard *board = &sender->board;
    uint32_t window = (uint32_t)sender->cubic.window;
    uint32_t room = window - RE_MIN(window, board->counts[FATE_FLYING]);
    uint32_t ready = RE_MIN(sender->written, board->acked + window_max(sender)) - board->next;
    uint32_t wanted = frame_segments(sender);

    *first = board->next;
    if (probe_is_due(sender, now)) {
        sender->probed = true;
        sender->timer_start = now;
        *first = ready > 0 ? board->next : scoreboard_last_missing(board);
        return 1;
    }
    if (room > 0 && board->counts[FATE_LOST] > 0)
        return scoreboard_lost_run(board, RE_MIN(room, wanted), first);
    wanted = RE_MIN(wanted, ready);
    if (sender->state == TCP_OPEN && room < wanted && room < window / TSO_WINDOW_SHARE)
        return 0;
    return RE_MIN(room, wanted);
}

static void note_resent(struct tcp_sender *sender, uint32_t first, uint32_t count, re_time now)
{
    sender->retransmissions += count;
    if (sender->first_resent == 0 && sender->state >= TCP_RECOVERING)
        sender->first_resent = (uint32_t)(now / RE_MILLISECOND);
    if (first == sender->board.acked)
        sender->timer_start = now;
}

bool tcp_sender_next(struct tcp_sender *sender, struct segment *segment, re_time now)
{
    uint32_t first, count;

    find_losses(sender, now);
    watch_timeout(sender, now);
    count = choose(sender, &first, now);
    if (count == 0)
        return false;
    *segment = (struct segment){.protocol = RE_TCP,
                                .flags = PACKET_ACK,
                                .size = sender->size,
                                .offset = first * sender->size,
                                .length = count * sender->size,
                                .stamp = (uint32_t)(now / RE_MILLISECOND),
                                .echo = sender->echo};
    if (count > 1 || first + count == sender->written)
        segment->flags |= PACKET_PSH;
    if (first < sender->board.next) {
        note_resent(sender, first, count, now);
    } else if (sender->ecn) {
        segment->ecn = SEGMENT_ECT;
        segment->flags |= sender->owes_cwr ? PACKET_CWR : 0;
        sender->owes_cwr = false;
    }
    for (uint32_t i = 0; i < count; i++)
        scoreboard_send(&sender->board, first + i, now);
    sender->sent_since += count;
    return true;
}

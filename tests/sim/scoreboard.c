#include "tests/sim/scoreboard.h"

#include "libre/base/util.h"

enum {
    DUPLICATES = 3, /* RFC 5681's threshold */
};

static struct score *score_of(struct scoreboard *board, uint32_t number)
{
    return &board->scores[number % SCOREBOARD_SIZE];
}

void scoreboard_init(struct scoreboard *board, re_time round_trip)
{
    memset(board, 0, sizeof *board);
    board->flying.earlier = board->flying.later = &board->flying;
    board->least = round_trip;
}

static void set_fate(struct scoreboard *board, struct score *score, enum fate fate)
{
    if (score->fate == FATE_FLYING) {
        score->earlier->later = score->later;
        score->later->earlier = score->earlier;
    }
    board->counts[score->fate]--;
    board->counts[fate]++;
    score->fate = fate;
    if (fate == FATE_LOST)
        board->first_lost = RE_MIN(board->first_lost, score->number);
}

static void insert_after(struct score *earlier, struct score *score)
{
    score->earlier = earlier;
    score->later = earlier->later;
    score->later->earlier = earlier->later = score;
}

void scoreboard_send(struct scoreboard *board, uint32_t number, re_time now)
{
    struct score *score = score_of(board, number);

    if (number == board->next) {
        *score = (struct score){.fate = FATE_FLYING, .number = board->next++};
        board->counts[FATE_FLYING]++;
    } else {
        set_fate(board, score, FATE_FLYING);
        score->resent = true;
    }
    score->order = ++board->orders;
    score->sent = now;
    insert_after(board->flying.earlier, score);
}

static void arrive(struct scoreboard *board, struct score *score, re_time now)
{
    re_time trip = now - score->sent;

    set_fate(board, score, FATE_ARRIVED);
    board->delivered++;
    if (!score->resent) {
        board->sample = trip;
        board->least = board->delivered == 1 ? trip : RE_MIN(board->least, trip);
        board->reorders |= score->number < board->highest;
    }
    board->highest = RE_MAX(board->highest, score->number);
    if (trip >= board->least && score->order > board->newest_order) {
        board->newest_order = score->order;
        board->newest_trip = trip;
    }
}

void scoreboard_sack(struct scoreboard *board, uint32_t start, uint32_t end, re_time now)
{
    for (uint32_t number = RE_MAX(start, board->acked); number < end;) {
        struct score *score = score_of(board, number);

        if (score->fate != FATE_ARRIVED)
            arrive(board, score, now);
        number = RE_MAX(number + 1, score->arrived_until);
        score->arrived_until = RE_MAX(score->arrived_until, end);
    }
}

void scoreboard_ack(struct scoreboard *board, uint32_t end, re_time now)
{
    if (end <= board->acked)
        return;
    scoreboard_sack(board, board->acked, end, now);
    board->counts[FATE_ARRIVED] -= end - board->acked;
    board->acked = end;
}

void scoreboard_find_losses(struct scoreboard *board, bool recovering, re_time now)
{
    bool sure = !board->reorders && (recovering || board->counts[FATE_ARRIVED] >= DUPLICATES);
    re_time patience = board->newest_trip + (sure ? 0 : board->least / 4);

    while (board->counts[FATE_FLYING] > 0) {
        struct score *oldest = board->flying.later;

        if (oldest->order > board->newest_order || now < oldest->sent + patience)
            return;
        set_fate(board, oldest, FATE_LOST);
    }
}

void scoreboard_lose_all(struct scoreboard *board)
{
    while (board->counts[FATE_FLYING] > 0)
        set_fate(board, board->flying.later, FATE_LOST);
}

void scoreboard_undo_losses(struct scoreboard *board)
{
    for (uint32_t number = board->next; board->counts[FATE_LOST] > 0;) {
        struct score *score = score_of(board, --number);

        if (score->fate == FATE_LOST) {
            set_fate(board, score, FATE_FLYING);
            insert_after(&board->flying, score);
        }
    }
}

uint32_t scoreboard_lost_run(struct scoreboard *board, uint32_t most, uint32_t *first)
{
    uint32_t number = RE_MAX(board->first_lost, board->acked);
    uint32_t count = 1;

    while (score_of(board, number)->fate != FATE_LOST)
        number++;
    while (count < most && number + count < board->next &&
           score_of(board, number + count)->fate == FATE_LOST)
        count++;
    *first = board->first_lost = number;
    return count;
}

uint32_t scoreboard_last_missing(struct scoreboard *board)
{
    uint32_t number = board->next - 1;

    while (score_of(board, number)->fate == FATE_ARRIVED)
        number--;
    return number;
}

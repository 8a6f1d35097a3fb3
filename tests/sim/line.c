#include "tests/sim/line.h"

#include "libre/base/util.h"
#include "tests/sim/require.h"

static void push(struct line_queue *queue, struct line_datagram *datagram)
{
    datagram->next = NULL;
    *(queue->first != NULL ? &queue->last->next : &queue->first) = datagram;
    queue->last = datagram;
}

static struct line_datagram *pop(struct line_queue *queue)
{
    struct line_datagram *datagram = queue->first;

    if (datagram != NULL)
        queue->first = datagram->next;
    return datagram;
}

struct line_datagram *line_datagram_new(struct re_bytes bytes)
{
    struct line_datagram *datagram = malloc(sizeof *datagram + bytes.length);

    require(datagram != NULL, "there is memory");
    *datagram = (struct line_datagram){.length = bytes.length};
    memcpy(datagram->bytes, bytes.data, bytes.length);
    return datagram;
}

static struct line_datagram *launch(struct line *line, struct re_bytes bytes,
                                    struct passage passage)
{
    struct line_datagram *datagram = line_datagram_new(bytes);

    datagram->due = passage.leaves + line->delay;
    datagram->marked = passage.marked || line->marks;
    if (line->jitter > 0)
        datagram->due += chance_between(&line->chance, 0, (size_t)line->jitter);
    push(&line->moving, datagram);
    return datagram;
}

static bool loses(struct line *line, size_t length)
{
    const struct line_faults *faults = &line->faults;
    bool too_large = faults->size_max != 0 && length > faults->size_max;

    line->batch_lost = faults->batches && (line->batch_lost || too_large);
    if (faults->cut || too_large || line->batch_lost)
        return true;
    if (line->burst_left > 0 && faults->loss > 0) {
        line->burst_left--;
        return true;
    }
    if (!chance_of(&line->chance, faults->loss))
        return false;
    line->burst_left = chance_between(&line->chance, 0, faults->burst);
    return true;
}

void line_put(struct line *line, struct re_bytes datagram, struct re_bytes body, bool ect,
              re_time now)
{
    size_t length = datagram.length + RE_UNDERLAY_IPV4;
    bool resent = body.length == 0;
    struct passage passage = {.dropped = loses(line, datagram.length), .leaves = now};

    if (!passage.dropped && line->bottleneck != NULL)
        passage = bottleneck_pass(line->bottleneck, length, ect, now);
    line->bytes += length;
    line->bodies += !resent;
    if (passage.dropped)
        return;
    census_take(&line->spared, body, line->bodies);
    if (chance_of(&line->chance, line->faults.forgery)) {
        struct line_datagram *copy = launch(line, datagram, passage);
        size_t reach = chance_of(&line->chance, 0.5) ? RE_DATAGRAM_HEADER : datagram.length;
        size_t bit = chance_between(&line->chance, 0, 8 * reach - 1);

        copy->forged = true;
        copy->bytes[bit / 8] ^= (uint8_t)(1 << bit % 8);
    }
    launch(line, datagram, passage)->resent = resent;
    if (chance_of(&line->chance, line->faults.duplication))
        launch(line, datagram, passage)->resent = resent;
}

void line_end_batch(struct line *line)
{
    line->batch_lost = false;
}

static void release_next(struct line *line)
{
    struct line_queue *queue = &line->held[++line->passed % RE_COUNT(line->held)];

    for (; queue->first != NULL; line->held_count--)
        push(&line->arrived, pop(queue));
}

static void pass(struct line *line, struct line_datagram *datagram, re_time now)
{
    size_t depth = 1;

    if (chance_of(&line->chance, line->faults.reordering))
        depth += chance_between(&line->chance, 1, line->faults.depth);
    if (line->held_count++ == 0)
        line->held_until = now + LINE_HOLD_MAX;
    push(&line->held[(line->passed + depth) % RE_COUNT(line->held)], datagram);
    release_next(line);
}

bool line_is_due(const struct line *line, re_time now)
{
    return line->held_count > 0 || line->arrived.first != NULL ||
           (line->moving.first != NULL && line->moving.first->due <= now);
}

struct line_datagram *line_take(struct line *line, re_time now)
{
    while (line->held_count > 0 && now >= line->held_until)
        release_next(line);
    while (line->arrived.first == NULL && line->moving.first != NULL &&
           line->moving.first->due <= now)
        pass(line, pop(&line->moving), now);
    return pop(&line->arrived);
}

void line_clear(struct line *line)
{
    while (line->held_count > 0)
        release_next(line);
    while (line->arrived.first != NULL)
        free(pop(&line->arrived));
    while (line->moving.first != NULL)
        free(pop(&line->moving));
}

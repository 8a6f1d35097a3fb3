/*
 * The samplers as Halepovic, Williamson and Ghaderi describe them in "Enhancing Redundant Network
 * Traffic Elimination", section 2.2. MODP is due to Spring and Wetherall, WINN to Schleimer,
 * Wilkerson and Aiken, MAXP to Anand et al., and SAMPLEBYTE to Aggarwal et al.
 */
#include "libre/sample/classic.h"

enum {
    DEFAULT_PERIOD = 32,
    SAMPLEBYTE_LEAD_IN = 8, /* periods scanned before a window, to fall into step */
};

/* Odd, with its bits well spread: 2^64 divided by the golden ratio. */
#define FINGERPRINT_BASE UINT64_C(0x9e3779b97f4a7c15)

/* A Karp-Rabin fingerprint of the chunk at `next`, which moves on by a byte at each use. */
struct roller {
    const uint8_t *next;
    size_t chunk_size;
    uint64_t sum;          /* of all but the chunk's last byte */
    uint64_t first_weight; /* of its first byte, once the last is in */
};

/* The positions that may yet be a maximum, oldest first, and so with falling scores. */
struct candidates {
    struct {
        uint32_t position;
        uint32_t score;
    } ring[RE_PERIOD_MAX];
    size_t first;
    size_t end;
};

static size_t back_from(size_t position, size_t distance)
{
    return position > distance ? position - distance : 0;
}

static struct roller roller_at(const uint8_t *chunk, size_t chunk_size)
{
    struct roller roller = {chunk, chunk_size, .first_weight = FINGERPRINT_BASE};

    for (size_t i = 0; i + 1 < chunk_size; i++) {
        roller.sum = (roller.sum + chunk[i]) * FINGERPRINT_BASE;
        roller.first_weight *= FINGERPRINT_BASE;
    }
    return roller;
}

/* Gives the upper half of the sum, since a product's low bits depend on low bits alone. */
static uint32_t roller_next(struct roller *roller)
{
    uint64_t whole = (roller->sum + roller->next[roller->chunk_size - 1]) * FINGERPRINT_BASE;

    roller->sum = whole - *roller->next++ * roller->first_weight;
    return (uint32_t)(whole >> 32);
}

/* Takes the next position; returns the last of the highest among the newest `period`. */
static size_t candidates_slide(struct candidates *queue, size_t period, size_t position,
                               uint32_t score)
{
    if (queue->first < queue->end &&
        queue->ring[queue->first % RE_PERIOD_MAX].position + period <= position)
        queue->first++;
    while (queue->first < queue->end &&
           queue->ring[(queue->end - 1) % RE_PERIOD_MAX].score <= score)
        queue->end--;

    queue->ring[queue->end % RE_PERIOD_MAX].position = (uint32_t)position;
    queue->ring[queue->end % RE_PERIOD_MAX].score = score;
    queue->end++;
    return queue->ring[queue->first % RE_PERIOD_MAX].position;
}

/* FIXED: every period-th byte of the payload. */
static size_t sample_fixed(const struct re_excerpt *window, size_t period, uint32_t *anchors)
{
    size_t count = 0;

    for (size_t at = (window->begin + period - 1) / period * period; at < window->end; at += period)
        anchors[count++] = (uint32_t)at;
    return count;
}

/* MODP: the chunks whose fingerprint is 0 modulo the period. */
static size_t sample_modp(const struct re_excerpt *window, uint32_t period, size_t chunk_size,
                          uint32_t *anchors)
{
    struct roller roller = roller_at(window->payload + window->begin, chunk_size);
    size_t count = 0;

    for (size_t at = window->begin; at < window->end; at++) {
        if (roller_next(&roller) % period == 0)
            anchors[count++] = (uint32_t)at;
    }
    return count;
}

/* MAXP ranks a chunk by its first byte; the next three break ties. */
static uint32_t leading_bytes(const uint8_t *chunk)
{
    return (uint32_t)chunk[0] << 24 | (uint32_t)chunk[1] << 16 | (uint32_t)chunk[2] << 8 | chunk[3];
}

/*
 * WINN and MAXP: of every `period` chunks in a row, the one with the highest fingerprint or the
 * highest bytes. Rows that reach out of the window count too, so a cut changes nothing.
 */
static size_t sample_maxima(const struct re_excerpt *window, size_t period, size_t chunk_size,
                            bool by_fingerprint, uint32_t *anchors)
{
    size_t chunks = window->length - chunk_size + 1;
    size_t row = period < chunks ? period : chunks;
    size_t from = back_from(window->begin, row - 1);
    size_t to = window->end + row - 1 < chunks ? window->end + row - 1 : chunks;
    struct roller roller = roller_at(window->payload + from, chunk_size);
    size_t wanted = window->begin; /* the least position that would be a new anchor */
    size_t count = 0;
    struct candidates queue;

    queue.first = queue.end = 0;
    for (size_t at = from; at < to; at++) {
        uint32_t score =
            by_fingerprint ? roller_next(&roller) : leading_bytes(window->payload + at);
        size_t best = candidates_slide(&queue, row, at, score);

        if (at + 1 >= from + row && best >= wanted && best < window->end) {
            anchors[count++] = (uint32_t)best;
            wanted = best + 1;
        }
    }
    return count;
}

/*
 * SAMPLEBYTE: the chunks that begin with a marker byte, skipping half a period after each. The
 * markers are a fixed table, not trained on the traffic at hand.
 */
static size_t sample_markers(const struct re_excerpt *window, size_t period, uint32_t *anchors)
{
    static const bool is_marker[UINT8_MAX + 1] = {
        [0x00] = true, [' '] = true, ['0'] = true, ['e'] = true,
        ['i'] = true,  ['s'] = true, ['t'] = true, [0xff] = true,
    };
    size_t count = 0;

    for (size_t at = back_from(window->begin, SAMPLEBYTE_LEAD_IN * period); at < window->end;
         at++) {
        if (!is_marker[window->payload[at]])
            continue;
        if (at >= window->begin)
            anchors[count++] = (uint32_t)at;
        at += period / 2;
    }
    return count;
}

size_t re_classic_sample(const struct re_settings *settings, const struct re_excerpt *window,
                         uint32_t *anchors)
{
    uint32_t period = settings->period ? settings->period : DEFAULT_PERIOD;

    if (window->begin >= window->end)
        return 0;

    switch (settings->sampler) {
    case RE_SAMPLER_FIXED:
        return sample_fixed(window, period, anchors);
    case RE_SAMPLER_MODP:
        return sample_modp(window, period, settings->chunk_size, anchors);
    case RE_SAMPLER_WINN:
        return sample_maxima(window, period, settings->chunk_size, true, anchors);
    case RE_SAMPLER_MAXP:
        return sample_maxima(window, period, settings->chunk_size, false, anchors);
    case RE_SAMPLER_SAMPLEBYTE:
        return sample_markers(window, period, anchors);
    case RE_SAMPLER_TEXTINESS:
    case RE_SAMPLER_TEXTINESS_PAPER:
        break;
    }
    return 0;
}

#include "libre/link/loss.h"

#include <math.h>

#include "libre/base/util.h"

enum {
    EXCUSED_MAX = 16,
};

static const double WINDOW = 2000;
static const double SAMPLE_MIN = 100;

/*
 * A slice of n datagrams wastes about h/n on its headers and n * p on losses, where h is the
 * headers' share of a datagram. The sum is least at n = sqrt(h/p).
 */
static const double HEADER_SHARE = 0.06;

/* A streak in which so many gaps were due comes by chance once in 400 times. */
static const double SURPRISE = 6;

/* A queue that has overflowed once should not keep slices small for long. */
static void forget_if_over(struct re_loss *loss)
{
    if (loss->streak * loss->gaps <= SURPRISE * loss->datagrams)
        return;
    loss->datagrams = RE_MIN(loss->streak, WINDOW);
    loss->missing = loss->gaps = 0;
}

static uint32_t add(struct re_loss *loss, double expected, int32_t missing, double gaps)
{
    double kept = WINDOW / RE_MAX(WINDOW, loss->datagrams + expected);

    loss->datagrams = (loss->datagrams + expected) * kept;
    loss->missing = RE_MAX(0, loss->missing + missing) * kept;
    loss->gaps = (loss->gaps + gaps) * kept;
    loss->streak = gaps > 0 ? 0 : loss->streak + expected;
    forget_if_over(loss);

    loss->uncounted += missing;
    missing = (int32_t)RE_MAX(0, loss->uncounted);
    loss->uncounted -= missing;
    return (uint32_t)missing;
}

uint32_t re_loss_update(struct re_loss *loss, struct re_arrivals arrivals)
{
    int32_t missing = (int16_t)(arrivals.missing - loss->arrivals.missing);
    int32_t excused = RE_MAX(0, RE_MIN(missing, loss->excused));
    double expected = (uint16_t)(arrivals.expected - loss->arrivals.expected);
    double gaps = (uint16_t)(arrivals.gaps - loss->arrivals.gaps);
    bool first = !loss->has_arrivals;

    loss->has_arrivals = true;
    loss->arrivals = arrivals;
    if (first)
        return 0;
    loss->excused -= excused;
    return add(loss, expected, missing - excused, gaps);
}

uint32_t re_loss_count(struct re_loss *loss, const struct re_news *news)
{
    return add(loss, news->datagrams + news->lost, (int32_t)news->lost - (int32_t)news->found,
               news->lost > 0);
}

void re_loss_excuse(struct re_loss *loss, int32_t datagrams)
{
    loss->excused = RE_MAX(0, RE_MIN(loss->excused + datagrams, EXCUSED_MAX));
}

double re_loss_rate(const struct re_loss *loss)
{
    return RE_MIN(1, loss->missing / RE_MAX(loss->datagrams, SAMPLE_MIN));
}

/* A burst costs a slice no more than one loss does, and a gap that is filled late costs nothing. */
size_t re_loss_span(const struct re_loss *loss)
{
    double rate = RE_MIN(loss->gaps, loss->missing) / RE_MAX(loss->datagrams, SAMPLE_MIN);

    if (rate * RE_SPAN_MAX * RE_SPAN_MAX <= HEADER_SHARE)
        return RE_SPAN_MAX;
    return (size_t)RE_MAX(1, sqrt(HEADER_SHARE / rate));
}

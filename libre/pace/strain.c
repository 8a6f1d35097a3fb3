#include "libre/pace/strain.h"

#include "libre/base/util.h"

#define SHALLOW (10 * RE_MILLISECOND)

static const double MEMORY = 2000; /* datagrams */
static const double DOUBTED_MEMORY = 300;
static const double OWN_LOSS_MAX = 0.15;
static const double UNTRIED_LOSS = 0.05;
static const double CREDIT = 1.5;
static const double ALLOWANCE = 0.002; /* so that rare losses do not add up */

/* Random loss at the known rate comes to this once in about 100,000 datagrams. */
static const double EXCESS_MAX = 6;

/* A streak in which so many losses were due comes by chance once in 160,000 times. */
static const double SURPRISE = 12;

static void learn(struct re_strain *strain, double datagrams, double lost)
{
    double kept = MEMORY / RE_MAX(MEMORY, strain->datagrams + datagrams);

    strain->datagrams = (strain->datagrams + datagrams) * kept;
    strain->lost = RE_MAX(0, strain->lost + lost) * kept;
}

static double own_loss(const struct re_strain *strain)
{
    return RE_MIN(strain->lost / RE_MAX(strain->datagrams, 1), OWN_LOSS_MAX);
}

/* These losses were not the line's own, and others may not have been: what comes next decides. */
static void doubt(struct re_strain *strain)
{
    double kept = RE_MIN(DOUBTED_MEMORY / RE_MAX(strain->datagrams, 1), 1);

    strain->lost = RE_MAX(0, strain->lost - strain->doubtful) * kept;
    strain->datagrams *= kept;
}

static void end_episode(struct re_strain *strain)
{
    strain->excess = strain->doubtful = 0;
    strain->saw_queue = false;
}

/* A shallow queue is full at a few milliseconds, so only the quietest moments count. */
static bool is_quiet(const struct re_gauge *gauge, enum re_stance stance)
{
    re_time noise =
        stance == RE_UNTRIED ? RE_QUEUE_NOISE + re_gauge_datagram_time(gauge) : RE_QUEUE_NOISE / 2;

    return gauge->queue <= re_gauge_short_queue(gauge) &&
           gauge->queue <= RE_MAX(gauge->usual_queue / 2, noise);
}

/*
 * Jitter looks like a queue that never goes. A real one does not overflow while it is shorter than
 * usual, though a router may drop early: so what is learnt here must not be our own doing.
 */
static bool is_ebbing(const struct re_gauge *gauge, enum re_stance stance)
{
    re_time shallow = SHALLOW + re_gauge_datagram_time(gauge);

    if (stance == RE_UNTRIED)
        return gauge->queue > shallow;
    return gauge->usual_queue > shallow && gauge->queue <= gauge->usual_queue;
}

/* Beside a queue, on a line that has lost nothing of its own, one loss is enough. */
static double excess_limit(const struct re_strain *strain, bool calm)
{
    return calm ? EXCESS_MAX : RE_MIN(0.5 + 2 * strain->lost, EXCESS_MAX);
}

bool re_strain_update(struct re_strain *strain, const struct re_news *news,
                      const struct re_gauge *gauge, enum re_stance stance)
{
    double datagrams = news->datagrams + news->lost;
    double lost = (double)news->lost - news->found;
    double own = RE_MIN(own_loss(strain), strain->credible);
    bool quiet = is_quiet(gauge, stance);
    bool calm = quiet || is_ebbing(gauge, stance);

    strain->streak = news->lost > 0 ? 0 : strain->streak + datagrams;
    if (strain->streak * own_loss(strain) > SURPRISE)
        strain->lost = 0;
    if (stance == RE_UNTRIED)
        own = RE_MAX(own, quiet ? UNTRIED_LOSS : UNTRIED_LOSS / 4);
    strain->excess += lost - datagrams * (2 * own + ALLOWANCE);
    strain->saw_queue |= gauge->queue > RE_QUEUE_NOISE && news->lost > 0;
    if (news->lost > 0 && strain->excess > excess_limit(strain, calm || stance == RE_UNTRIED)) {
        if (strain->saw_queue)
            doubt(strain);
        end_episode(strain);
        return true;
    }
    if (calm) {
        learn(strain, datagrams, lost);
        strain->doubtful += lost;
    }
    if (quiet || stance != RE_BOLD)
        strain->credible = CREDIT * own_loss(strain);
    if (strain->excess <= 0)
        end_episode(strain);
    return false;
}

/*
 * usage: lines [-t] [-s SEED] [NAME...]
 *
 * Runs the trials whose names contain a NAME, or all, and prints the figures of each and the
 * promises that it broke. -t adds a trace. Exits with 1 if a promise was broken.
 */
#include <inttypes.h>
#include <unistd.h>

#include "libre/base/util.h"
#include "tests/sim/require.h"
#include "tests/sim/trial.h"

enum {
    TICKS = 10, /* a second, for the trace */
    SHARE_WIDTH = 6,
    SHARE_COLUMNS = 2,
    USAGE = 2,
};

struct options {
    bool tracing;
    uint64_t seed;
    char **names; /* ends with NULL */
};

/* One line on the time from `since` until now. */
static void trace(const struct trial_run *run, const struct trial_counts *since)
{
    static const char *const phases[] = {"starting ", "cruising ", "draining ", "competing"};
    struct trial_result result = trial_measure(run, since);

    printf("%6.1f s  queue %5.1f/%5.1f ms  drops %3" PRIu64,
           (double)(run->now - run->start) / RE_SECOND,
           (double)bottleneck_delay(&run->bottlenecks[0], run->now) / RE_MILLISECOND,
           (double)bottleneck_delay(&run->bottlenecks[1], run->now) / RE_MILLISECOND, result.drops);
    for (size_t i = 0; i < run->flow_count; i++) {
        const struct tcp_sender *tcp = &run->flows[i]->sender;

        printf(" | %5.1f%%", result.shares[i]);
        if (tcp->board.next > 0)
            printf(" cwnd %4.0f rtt %5.1f resent %3" PRIu64, tcp->cubic.window,
                   (double)tcp->smoothed / RE_MILLISECOND,
                   tcp->retransmissions - since->flows[i].retransmissions);
    }
    for (size_t i = 0; i < run->world_count; i++) {
        const struct re_window *window =
            &world_link(run->worlds[i], 0, 1)->sender->courier.pacer.window;

        printf(" | link %s%s window %4.0f kB, rate %5.1f, queue %4.1f, least %4.1f ms, own loss "
               "%.1f%%",
               phases[window->phase], window->wary ? " wary" : "     ", window->bytes / 1e3,
               window->gauge.rates[0] * 8e-6, (double)window->gauge.queue / RE_MILLISECOND,
               (double)window->gauge.least / RE_MILLISECOND,
               100 * window->strain.lost / RE_MAX(window->strain.datagrams, 1));
    }
    if (run->trial->line.reroute != RE_WAY_UDP) {
        const struct link *link = run->worlds[0]->links;
        const struct re_pacer *pacer = &link->sender->courier.pacer;

        printf(" | way %zu, line %5.1f, slice %5zu", link->junction->ways.current,
               pacer->window.line_rate * 8e-6, re_pacer_slice(pacer));
    }
    putchar('\n');
}

static struct trial_result run_trial(const struct trial *trial, const struct options *options)
{
    struct trial_run *run = trial_begin(trial, options->seed);
    struct trial_counts warm = trial_count(run);
    struct trial_result result;

    for (unsigned tick = 1; tick < trial->duration * TICKS + 0.5; tick++) {
        struct trial_counts before = trial_count(run);

        trial_run_until(run, (double)tick / TICKS);
        if (tick < trial->warm_up * TICKS + 0.5)
            warm = trial_count(run);
        if (options->tracing)
            trace(run, &before);
    }
    result = trial_measure(run, &warm);
    trial_end(run);
    return result;
}

static void print_heading(void)
{
    printf("%-16s%*s %7s %8s %6s %6s %6s %8s %9s\n", "trial", SHARE_COLUMNS * SHARE_WIDTH,
           "shares %", "cost %", "queue ms", "drops", "marks", "resent", "timeouts", "unordered");
}

static void print_row(const struct trial *trial, const struct trial_result *result)
{
    const struct trial_figures *figures = &result->figures;

    printf("%-16s", trial->name);
    for (size_t i = 0; i < TRIAL_FLOWS; i++) {
        if (trial->flows[i].kind != FLOW_NONE)
            printf("%*.1f", SHARE_WIDTH, result->shares[i]);
        else if (i < SHARE_COLUMNS)
            printf("%*s", SHARE_WIDTH, "");
    }
    printf(" %7.1f %8.1f %6" PRIu64 " %6" PRIu64 " %6" PRIu64 " %8" PRIu64 " %9" PRIu64,
           figures->cost, figures->queue, result->drops, result->marks, result->retransmissions,
           result->timeouts, result->out_of_order);
    for (size_t i = 0; i < TRIAL_FLOWS; i++) {
        if (trial->flows[i].kind == FLOW_VOICE)
            printf("  voice -%.1f%% +%.1f ms, at worst %.1f", figures->voice_loss,
                   figures->voice_median, figures->voice_worst);
        if (trial->flows[i].kind == FLOW_REQUESTS)
            printf("  requests +%.1f ms", figures->request_median);
    }
}

/* These three print what falls short, and return how many promises that is. */

static unsigned check_most(const char *what, double value, double most)
{
    if (most <= 0 || value <= most)
        return 0;
    printf("  [%s %.1f > %.1f]", what, value, most);
    return 1;
}

static unsigned check_share(size_t number, const struct trial_flow *flow, double share)
{
    if (share >= flow->share_min)
        return check_most("share", share, flow->share_max);
    printf("  [share %zu: %.1f < %.1f]", number + 1, share, flow->share_min);
    return 1;
}

static unsigned check(const struct trial *trial, const struct trial_result *result)
{
    const struct trial_figures *figures = &result->figures, *most = &trial->most;
    unsigned broken = 0;

    for (size_t i = 0; i < TRIAL_FLOWS; i++)
        broken += check_share(i, &trial->flows[i], result->shares[i]);
    broken += check_most("cost", figures->cost, most->cost);
    broken += check_most("queue", figures->queue, most->queue);
    broken += check_most("resent %", figures->resent, most->resent);
    broken += check_most("voice loss", figures->voice_loss, most->voice_loss);
    broken += check_most("voice median", figures->voice_median, most->voice_median);
    broken += check_most("voice worst", figures->voice_worst, most->voice_worst);
    broken += check_most("voice duplicates", figures->voice_duplicates, most->voice_duplicates);
    broken += check_most("requests", figures->request_median, most->request_median);
    return broken;
}

static bool is_chosen(const struct trial *trial, char **names)
{
    for (char **name = names; *name != NULL; name++)
        if (strstr(trial->name, *name) != NULL)
            return true;
    return *names == NULL;
}

static bool read_options(int argc, char **argv, struct options *options)
{
    for (int option; (option = getopt(argc, argv, "ts:")) != -1;) {
        char *end = NULL;

        if (option == 's')
            options->seed = strtoull(optarg, &end, 10);
        if (option == 't')
            options->tracing = true;
        else if (end == NULL || end == optarg || *end != '\0')
            return false;
    }
    options->names = argv + optind;
    return true;
}

int main(int argc, char **argv)
{
    struct options options = {.seed = 1};
    unsigned count = 0, failed = 0;

    if (!read_options(argc, argv, &options)) {
        fputs("usage: lines [-t] [-s SEED] [NAME...]\n", stderr);
        return USAGE;
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    for (const struct trial *trial = trial_table; trial->name != NULL; trial++) {
        struct trial_result result;

        if (!is_chosen(trial, options.names))
            continue;
        result = run_trial(trial, &options);
        if (count++ == 0 || options.tracing)
            print_heading();
        print_row(trial, &result);
        failed += check(trial, &result) > 0;
        putchar('\n');
    }
    if (count == 0) {
        fputs("lines: no trial has such a name; run it without one to see them all\n", stderr);
        return USAGE;
    }
    printf("%u of %u trials fall short\n", failed, count);
    return failed > 0;
}

/*
 * usage: sites [trials [SEED [NAME]] | seeds FIRST COUNT]
 *
 * Runs the real libre as sites and caches on the way. Trials measure what is promised in figures,
 * and seeds are scenarios full of mishaps. Without arguments it runs a few of both.
 */
#include <inttypes.h>

#include "libre/base/util.h"
#include "tests/sim/require.h"
#include "tests/sim/site_scenario.h"
#include "tests/sim/site_trials.h"

enum {
    USUAL_SEEDS = 20,
    USAGE = 2,
};

/* Those whose names contain `name`; or for NULL, the short ones. Returns how many fall short. */
static unsigned run_trials(uint64_t seed, const char *name)
{
    unsigned failed = 0;

    for (const struct site_trial *trial = site_trials; trial->name != NULL; trial++) {
        double figure;

        if (name != NULL ? strstr(trial->name, name) == NULL : trial->lengthy)
            continue;
        printf("%-48s", trial->name);
        fflush(stdout);
        figure = site_trial_run(trial, seed);
        printf("%6.3f of %.2f%s\n", figure, trial->most,
               figure > trial->most ? "  FALLS SHORT" : "");
        failed += figure > trial->most;
    }
    return failed;
}

static struct site_totals run_seeds(uint64_t first, uint64_t count)
{
    struct site_totals totals = {0};

    for (uint64_t seed = first; seed < first + count; seed++) {
        printf("sites seeds %" PRIu64 " 1\n", seed);
        site_scenario_run(seed, &totals);
    }
    printf("passed_frames %" PRIu64 "\nturns %" PRIu64 "\nordered_flows %" PRIu64 "\n",
           totals.counts.passed_frames, totals.counts.turns, totals.ordered_flows);
    return totals;
}

static void require_coverage(const struct site_totals *totals)
{
    require(totals->counts.turns > 0 && totals->ordered_flows > 0 && totals->recalled_pages > 0 &&
                totals->false_positives > 0 && totals->shed_frames > 0,
            "the default seeds reach every mechanism");
    for (size_t i = 0; i < TROUBLES; i++)
        require(totals->counts.troubles[i] > 0, "the default seeds have every trouble");
}

static bool read_number(const char *text, uint64_t *number)
{
    char *end;

    *number = strtoull(text, &end, 10);
    return end != text && *end == '\0';
}

int main(int argc, char **argv)
{
    uint64_t seed = 1, count;

    setvbuf(stdout, NULL, _IOLBF, 0);
    if (argc == 1) {
        struct site_totals totals = run_seeds(seed, USUAL_SEEDS);

        require_coverage(&totals);
        return run_trials(seed, NULL) > 0;
    }
    if (strcmp(argv[1], "trials") == 0 && argc <= 4 && (argc == 2 || read_number(argv[2], &seed)))
        return run_trials(seed, argc == 4 ? argv[3] : "") > 0;
    if (strcmp(argv[1], "seeds") == 0 && argc == 4 && read_number(argv[2], &seed) &&
        read_number(argv[3], &count)) {
        run_seeds(seed, count);
        return 0;
    }
    fputs("usage: sites [trials [SEED [NAME]] | seeds FIRST COUNT]\n", stderr);
    return USAGE;
}

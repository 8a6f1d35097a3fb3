/*
 * usage: simulate [FIRST-SEED SEEDS [FRAMES-A-SEED [LARGE-FRAMES-IN-10000]]]
 *
 * Runs the real codec and link through seeded mishaps, and checks the promises of the design.
 * It prints each seed before it begins, so the last line of a failure says how to repeat it.
 */
#include <inttypes.h>

#include "libre/base/util.h"
#include "tests/sim/require.h"
#include "tests/sim/scenario.h"

enum {
    FIRST,
    SEEDS,
    FRAMES,
    LARGE,
    ARGUMENTS,
};

static void print_totals(const struct scenario_totals *totals)
{
    for (const struct re_counter *counter = re_counter_table; counter->name != NULL; counter++)
        if (re_counter_value(&totals->sent, counter) > 0)
            printf("%s %" PRIu64 "\n", counter->name, re_counter_value(&totals->sent, counter));
    printf("delivered_frames %" PRIu64 "\nheld_frames %" PRIu64 "\nrestarts %" PRIu64 "\n",
           totals->delivered, totals->held, totals->restarts);
    printf("waits_for_recalls %" PRIu64 "\nwritten_pages %" PRIu64 "\nread_pages %" PRIu64
           "\nsecond_nights %" PRIu64 "\n",
           totals->storage.holds, totals->storage.written_pages, totals->storage.read_pages,
           totals->storage.second_nights);
    printf("changes_of_way %" PRIu64 "\nknocks %" PRIu64 "\n", totals->reroutes.counts.changes,
           totals->reroutes.counts.knocks);
}

static void require_coverage(const struct scenario_totals *totals)
{
    const struct re_counters *sent = &totals->sent;
    const struct storage_totals *storage = &totals->storage;

    require(sent->history_saved_bytes > 0 && sent->summary_saved_bytes > 0 &&
                sent->compression_saved_bytes > 0 && sent->evicted_bytes > 0 &&
                sent->lost_datagrams > 0 && sent->repairs > 0 && sent->false_positives > 0 &&
                sent->rekeys > 0 && sent->slices > sent->frames && totals->restarts > 0 &&
                totals->lies.packets > 0 && totals->lies.refused > 0 && totals->lies.unpaid > 0,
            "the default seeds reach every mechanism");
    require(sent->resent_datagrams > 0 && totals->held > 0 && sent->shed_frames > 0 &&
                sent->joined_frames > 0 && sent->congestion_marks > 0,
            "the default seeds reach every mechanism of a paced link");
    require(sent->header_saved_bytes > 0 && sent->bundled_frames > 0,
            "the default seeds reach every mechanism for small messages");
    require(sent->recall_saved_bytes > 0 && sent->recalled_pages > 0 && sent->refused_recalls > 0 &&
                sent->late_recalls > 0 && storage->holds > 0 && totals->tricks > 0,
            "the default seeds reach every mechanism of recalls");
    require(storage->read_pages > 0 && storage->failed_pages > 0 && storage->damaged_pages > 0 &&
                storage->evicted_bytes > 0 && storage->second_nights > 0,
            "the default seeds reach every mechanism of the store");
    for (size_t way = 0; way < JUNCTION_WAYS; way++)
        require(totals->reroutes.counts.datagrams[way] > 0, "the default seeds take every way");
    require(totals->reroutes.counts.backed_up > 0 && totals->reroutes.turned_away > 0,
            "the default seeds fill a stream and a relay");
}

int main(int argc, char **argv)
{
    uint64_t values[ARGUMENTS] = {[FIRST] = 1, [SEEDS] = 220, [FRAMES] = 800, [LARGE] = 3000};
    struct scenario_totals totals = {0};

    for (int i = 1; i < argc; i++) {
        char *end = argv[i];

        if (i <= ARGUMENTS)
            values[i - 1] = strtoull(argv[i], &end, 10);
        if (end == argv[i] || *end != '\0') {
            fputs("usage: simulate [FIRST-SEED SEEDS [FRAMES-A-SEED [LARGE-FRAMES-IN-10000]]]\n",
                  stderr);
            return 2;
        }
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    for (uint64_t seed = values[FIRST]; seed < values[FIRST] + values[SEEDS]; seed++) {
        printf("simulate %" PRIu64 " 1 %" PRIu64 " %" PRIu64 "\n", seed, values[FRAMES],
               values[LARGE]);
        scenario_run(seed, values[FRAMES], (double)values[LARGE] / 10000, &totals);
    }
    print_totals(&totals);
    if (argc == 1)
        require_coverage(&totals);
    return 0;
}

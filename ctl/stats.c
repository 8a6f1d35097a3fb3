/* retapctl stats: prints the state and the counters of each peer. */
#include "ctl/client.h"
#include "ctl/stats_view.h"

static const char help[] = "Usage: retapctl stats [--json]\n"
                           "Shows each peer's state, traffic and savings.\n"
                           "\n"
                           "  --json  every counter, as one JSON object\n";

int stats_main(const struct target *target, int argc, char **argv)
{
    bool json = false;
    const struct command_option options[] = {{"json", .flag = &json}, {0}};
    const struct command_syntax syntax = {"stats", help, options, 0, 0};
    struct error error;

    command_parse(&syntax, argc, argv);

    json_t *stats = client_stats(target, &error);

    if (!stats)
        return command_fail("%s", error.text);
    if (json) {
        json_dumpf(stats, stdout, JSON_INDENT(2) | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(15));
        putchar('\n');
    } else {
        stats_view_print(stats, human_palette(stdout), stdout);
    }
    json_decref(stats);
    return COMMAND_DONE;
}

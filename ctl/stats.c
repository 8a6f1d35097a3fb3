/* retapctl stats: prints the state and the counters of each peer. */
#include "common/stats.h"
#include "ctl/client.h"
#include "ctl/stats_view.h"

static const char help[] =
    "Usage: retapctl stats [--json] [PEER]\n"
    "Shows the addresses, state, way, traffic and savings of one peer, or of all.\n"
    "\n"
    "  --json  every counter, as one JSON object\n";

static void keep_only(json_t *peers, const char *name)
{
    for (size_t i = json_array_size(peers); i-- > 0;)
        if (!stats_says(json_array_get(peers, i), "name", name))
            json_array_remove(peers, i);
}

static int show(json_t *stats, const char *name, bool json)
{
    json_t *peers = json_object_get(stats, "peers");

    if (name && !stats_find_peer(stats, name))
        return command_fail("the daemon has no peer named '%s'; %s", name,
                            stats_says(stats, "config_file.state", "needs-reload")
                                ? "its file has changes that await 'retapctl reload'"
                                : "'retapctl stats' lists its peers");
    if (json) {
        if (name)
            keep_only(peers, name);
        json_dumpf(stats, stdout, JSON_INDENT(2) | JSON_ENSURE_ASCII | JSON_REAL_PRECISION(15));
        putchar('\n');
    } else {
        stats_view_print(stats, name, human_palette(stdout), stdout);
    }
    return COMMAND_DONE;
}

int stats_main(const struct target *target, int argc, char **argv)
{
    bool json = false;
    const struct command_option options[] = {{"json", .flag = &json}, {0}};
    const struct command_syntax syntax = {"stats", help, options, 0, 1};
    const char *name = command_parse(&syntax, argc, argv)[0];
    struct error error;
    json_t *stats = client_stats(target, &error);
    int status = stats ? show(stats, name, json) : command_fail("%s", error.text);

    json_decref(stats);
    return status;
}

/* retapctl metrics: prints the daemon's counters for Prometheus. */
#include "common/metrics.h"
#include "ctl/client.h"

static const struct command_syntax syntax = {
    .name = "metrics",
    .help = "Usage: retapctl metrics\n"
            "Prints the daemon's counters in Prometheus's text format.\n",
};

int metrics_main(const struct target *target, int argc, char **argv)
{
    struct error error;

    command_parse(&syntax, argc, argv);

    json_t *stats = client_stats(target, &error);

    if (!stats)
        return command_fail("%s", error.text);
    metrics_write(stats, stdout);
    json_decref(stats);
    return COMMAND_DONE;
}

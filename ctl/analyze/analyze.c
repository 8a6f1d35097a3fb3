/* retapctl analyze: what retap would save on the user's own traffic. */
#include <limits.h>
#include <unistd.h>

#include "common/quantity.h"
#include "ctl/analyze/job.h"
#include "ctl/analyze/report.h"
#include "ctl/command.h"
#include "libre/base/util.h"

#define NAME "analyze"

enum {
    OWN_OPTIONS = 5,
    DURATION_USUAL_MS = 10 * 1000,
    DURATION_MAX_MS = 7 * 24 * 3600 * 1000,
    JSON_DIGITS = 6,
};

static const char help[] =
    "Usage: retapctl analyze [OPTION...] [CAPTURE...]\n"
    "       retapctl analyze [OPTION...] --files [FILE|FOLDER...]\n"
    "       retapctl analyze [OPTION...] --live INTERFACE [--duration TIME]\n"
    "Estimates what retap would save, with the daemon's own codec and framing.\n"
    "Captures are pcap or pcapng, plain, gzip or zstd. '-' or no name is standard input.\n"
    "\n"
    "  --files                 send plain files as TCP streams, one after another\n"
    "  --live INTERFACE        capture there; needs root or CAP_NET_RAW\n"
    "  --duration TIME         of --live: 10s unless given; Ctrl-C ends it early\n"
    "  --compare               set the published methods beside retap's own\n"
    "  --json                  print JSON\n"
    "\n"
    "These are keys of retap.conf(5), with the same defaults:\n"
    "  --cache-size SIZE       for all histories together; 512M\n"
    "  --store-size SIZE       the cache on disk, on both hosts; off. It is modelled,\n"
    "                          and nothing is written\n"
    "  --compress WHEN         auto, always or never; auto is taken as always\n"
    "  --batch TIME            for which small messages may wait for each other; off\n"
    "  --dedup yes|no          no: the cost of a plain encrypted tunnel\n"
    "  --bypass RULES          what is never cached, such as tcp/443,10.0.5.0/24\n"
    "  --bypass-encrypted yes|no\n"
    "                          whether TLS, SSH and QUIC skip the codec\n"
    "  --sampler NAME          textiness, textiness-paper, fixed, modp, winn, maxp\n"
    "                          or samplebyte\n"
    "  --period BYTES          between anchors, or auto\n"
    "  --chunk-size BYTES      16 to 256\n"
    "  --overlap HOW           of indexed chunks: none, half or any\n"
    "  --runs yes|no           no: one reference for each chunk\n"
    "  --cache-policy NAME     lsa, fifo, lru, mru or random\n"
    "  --min-payload BYTES     smaller payloads skip the codec\n"
    "  --text-bypass yes|no    yes: sample only text\n"
    "\n"
    "Examples:\n"
    "  retapctl analyze monday.pcap.gz\n"
    "  retapctl analyze --store-size 100G --files backup-1.tar backup-2.tar\n"
    "  tcpdump -i eth0 -w - port 5432 | retapctl analyze\n";

static const char *const keys[] = {
    "cache-size",  "store-size",  "compress",   "dedup",   "bypass", "bypass-encrypted",
    "sampler",     "period",      "chunk-size", "overlap", "runs",   "cache-policy",
    "min-payload", "text-bypass", "batch",
};

struct arguments {
    struct job job;
    bool json;
    const char *duration;
    const char *values[RE_COUNT(keys)];
};

static void parse(struct arguments *arguments, int argc, char **argv)
{
    struct command_option options[OWN_OPTIONS + RE_COUNT(keys) + 1] = {
        {"files", .flag = &arguments->job.files},    {"live", .value = &arguments->job.live},
        {"duration", .value = &arguments->duration}, {"compare", .flag = &arguments->job.compare},
        {"json", .flag = &arguments->json},
    };
    const struct command_syntax syntax = {NAME, help, options, 0, INT_MAX};

    for (size_t i = 0; i < RE_COUNT(keys); i++)
        options[OWN_OPTIONS + i] = (struct command_option){keys[i], .value = &arguments->values[i]};
    arguments->job.paths = command_parse(&syntax, argc, argv);
}

static bool choose_input(struct arguments *arguments, struct error *error)
{
    static char *standard_input[] = {"-", NULL};
    struct job *job = &arguments->job;
    uint64_t duration_ms = DURATION_USUAL_MS;

    if (job->live && (job->files || job->paths[0]))
        return error_set(error, "--live takes the place of files and captures");
    if (arguments->duration && !job->live)
        return error_set(error, "--duration goes with --live");
    if (arguments->duration &&
        (!quantity_parse(&quantity_duration, arguments->duration, &duration_ms) ||
         duration_ms == 0 || duration_ms > DURATION_MAX_MS))
        return error_set(error, "--duration %.64s: expected a time such as 30s or 5min, up to 168h",
                         arguments->duration);
    job->duration_ms = (uint32_t)duration_ms;

    if (job->live || job->paths[0])
        return true;
    job->paths = standard_input;
    return !isatty(STDIN_FILENO) || error_set(error, "name a capture, or use --files or --live");
}

static bool configure(const struct arguments *arguments, struct config *config, struct error *error)
{
    for (size_t i = 0; i < RE_COUNT(keys); i++) {
        if (arguments->values[i] && !config_set(config, keys[i], arguments->values[i], error))
            return false;
    }
    return true;
}

static int run(const struct arguments *arguments)
{
    struct error error;
    json_t *report = job_run(&arguments->job, &error);

    if (!report)
        return command_fail("%s", error.text);
    if (arguments->json) {
        json_dumpf(report, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(JSON_DIGITS));
        putchar('\n');
    } else {
        report_print(report, stdout);
    }
    json_decref(report);
    return COMMAND_DONE;
}

int analyze_main(int argc, char **argv)
{
    struct arguments arguments = {0};
    struct error error;

    parse(&arguments, argc, argv);

    struct config *config = config_new();

    if (!config)
        return command_fail("out of memory");
    arguments.job.config = config;

    int status = choose_input(&arguments, &error) && configure(&arguments, config, &error)
                     ? run(&arguments)
                     : command_misuse(NAME, "%s", error.text);

    config_free(config);
    return status;
}

/* retapctl top: asks for stats at intervals, and shows the rates between them. */
#include <limits.h>
#include <poll.h>
#include <time.h>

#include "common/quantity.h"
#include "ctl/client.h"
#include "ctl/terminal.h"
#include "ctl/top_view.h"

enum {
    INTERVAL_MIN_MS = 100,
    INTERVAL_MAX_MS = 3600 * 1000,
    PLAIN_COLUMNS = 120,
    FALLBACK_COLUMNS = 80, /* for a terminal that tells no size, such as a serial line */
    FALLBACK_LINES = 24,
};

static const char help[] = "Usage: retapctl top [--interval TIME] [--count N]\n"
                           "Shows live rates and savings, by peer and by busiest flow. 'q' quits.\n"
                           "Without a terminal it prints one report.\n"
                           "\n"
                           "  --interval TIME  between updates, from 100ms to 1h; default 1s\n"
                           "  --count N        print N reports one below the other, and exit\n";

struct top {
    const struct target *target;
    int interval_ms;
    struct top_rates rates;
    struct top_screen screen;
    struct error error;
};

static bool update(struct top *top)
{
    json_t *stats = client_stats(top->target, &top->error);
    bool updated =
        stats && (top_rates_update(&top->rates, stats) || error_set(&top->error, "out of memory"));

    json_decref(stats);
    return updated;
}

static int64_t now_ms(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static void draw(struct top *top, bool answered)
{
    fputs(TERMINAL_HOME, stdout);
    top->screen.columns = FALLBACK_COLUMNS;
    top->screen.lines = FALLBACK_LINES;
    terminal_size(&top->screen.columns, &top->screen.lines);
    top->screen.lines--; /* the cursor rests below the view, so that clearing spares its end */
    if (answered)
        top_view_print(&top->rates, &top->screen, stdout);
    else
        printf(TERMINAL_CLEAR_LINE "%s\n" TERMINAL_CLEAR_LINE "Trying again; 'q' quits.",
               top->error.text);
    fputs("\n" TERMINAL_CLEAR_BELOW, stdout);
    fflush(stdout);
}

/* Outlives a restart of the daemon. */
static void watch(struct top *top, struct terminal *terminal)
{
    int64_t due = now_ms() + top->interval_ms;
    bool answered = true;

    top->screen.line_start = TERMINAL_CLEAR_LINE;
    for (;;) {
        int64_t left = due - now_ms();

        draw(top, answered);
        if (terminal_wait(terminal, left > 0 ? (int)left : 0) == TERMINAL_QUIT)
            return;
        if (now_ms() >= due) {
            answered = update(top);
            due = now_ms() + top->interval_ms;
        }
    }
}

static bool report(struct top *top, uint64_t count)
{
    terminal_size(&top->screen.columns, &(int){0});
    for (uint64_t i = 0; i < count; i++) {
        poll(NULL, 0, top->interval_ms);
        if (!update(top))
            return false;
        fputs(i ? "\n" : "", stdout);
        top_view_print(&top->rates, &top->screen, stdout);
        putchar('\n');
        fflush(stdout);
    }
    return true;
}

/* A count of 0 asks for the full screen. */
static int run(const struct target *target, int interval_ms, uint64_t count)
{
    struct top top = {
        .target = target,
        .interval_ms = interval_ms,
        .screen = {PLAIN_COLUMNS, SHRT_MAX, terminal_has_unicode(), human_palette(stdout), ""},
    };
    struct terminal terminal;
    bool done = update(&top);

    if (done && count == 0 && terminal_open(&terminal)) {
        watch(&top, &terminal);
        terminal_close(&terminal);
    } else if (done) {
        done = report(&top, count ? count : 1);
    }
    top_rates_free(&top.rates);
    return done ? COMMAND_DONE : command_fail("%s", top.error.text);
}

int top_main(const struct target *target, int argc, char **argv)
{
    const char *interval = NULL;
    const char *count = NULL;
    const struct command_option options[] = {
        {"interval", .value = &interval},
        {"count", .value = &count},
        {0},
    };
    const struct command_syntax syntax = {"top", help, options, 0, 0};
    uint64_t interval_ms = 0;
    uint64_t reports = 0;

    command_parse(&syntax, argc, argv);
    if (!quantity_parse(&quantity_duration, interval ? interval : "1s", &interval_ms) ||
        interval_ms < INTERVAL_MIN_MS || interval_ms > INTERVAL_MAX_MS)
        return command_misuse("top", "--interval takes a time from 100ms to 1h");
    if (count && (!quantity_parse(&quantity_count, count, &reports) || reports == 0))
        return command_misuse("top", "--count takes a number from 1 up");
    return run(target, (int)interval_ms, reports);
}

#include "ctl/analyze/progress.h"

#include <signal.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#include "ctl/analyze/bar.h"
#include "ctl/analyze/packet.h"
#include "ctl/human.h"

enum {
    BAR_WIDTH = 24,
    REDRAW_NS = 100 * NANOSECONDS_PER_MILLISECOND,
};

static volatile sig_atomic_t interrupted;

static void note_interrupt(int number)
{
    (void)number;
    interrupted = 1;
}

void progress_start(struct progress *progress, unsigned passes)
{
    const struct sigaction once = {.sa_handler = note_interrupt,
                                   .sa_flags = (int)(SA_RESETHAND | SA_RESTART)};

    *progress = (struct progress){
        .visible = isatty(STDERR_FILENO),
        .next_draw_ns = progress_now_ns() + REDRAW_NS,
        .passes = passes,
    };
    interrupted = 0;
    sigaction(SIGINT, &once, NULL);
    sigaction(SIGTERM, &once, NULL);
}

bool progress_interrupted(void)
{
    return interrupted;
}

bool progress_due(const struct progress *progress)
{
    return progress->visible && progress_now_ns() >= progress->next_draw_ns;
}

void progress_draw(struct progress *progress, uint64_t done)
{
    fputs("\r", stderr);
    if (progress->total > 0) {
        double share = done < progress->total ? (double)done / (double)progress->total : 1;

        share = (progress->pass + share) / progress->passes;
        bar_print(stderr, share, 1, BAR_WIDTH);
        fprintf(stderr, " %3.0f%%  ", 100 * share);
    }
    fputs(human_bytes((double)progress->bytes).text, stderr);
    if (progress->passes > 1)
        fprintf(stderr, ", method %u of %u", progress->pass + 1, progress->passes);
    fputs("\033[K", stderr);
    progress->drawn = true;
    progress->next_draw_ns = progress_now_ns() + REDRAW_NS;
}

void progress_erase(struct progress *progress)
{
    if (progress->drawn)
        fputs("\r\033[K", stderr);
    progress->drawn = false;
}

uint64_t progress_now_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return (uint64_t)now.tv_sec * NANOSECONDS_PER_SECOND + (uint64_t)now.tv_nsec;
}

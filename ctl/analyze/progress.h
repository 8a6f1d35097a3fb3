/* The progress bar on standard error, if that is a terminal, and the user's wish to stop. */
#ifndef CTL_ANALYZE_PROGRESS_H
#define CTL_ANALYZE_PROGRESS_H

#include <stdbool.h>
#include <stdint.h>

struct progress {
    bool visible;
    bool drawn;
    uint64_t next_draw_ns;
    unsigned pass; /* from 0; the input is read `passes` times */
    unsigned passes;
    uint64_t total; /* of one pass, in the source's own unit; 0 if unknown */
    uint64_t bytes; /* analyzed in this pass */
};

/* From here on the first SIGINT or SIGTERM only asks to stop, and a second ends the program. */
void progress_start(struct progress *progress, unsigned passes);
bool progress_interrupted(void);

/* Cheap enough to ask for each packet. */
bool progress_due(const struct progress *progress);
void progress_draw(struct progress *progress, uint64_t done);

/* Takes the bar off the screen, before other output. */
void progress_erase(struct progress *progress);

/* A monotonic clock with a resolution of some milliseconds. */
uint64_t progress_now_ns(void);

#endif

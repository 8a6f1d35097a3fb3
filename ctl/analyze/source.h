/* The three sources of packets. Each stops early, without failing, when the user interrupts it. */
#ifndef CTL_ANALYZE_SOURCE_H
#define CTL_ANALYZE_SOURCE_H

#include "common/error.h"
#include "ctl/analyze/packet.h"
#include "ctl/analyze/progress.h"

struct source {
    struct packet_sink sink;
    struct progress *progress;
    bool quiet;      /* the warnings have been given in an earlier pass */
    bool incomplete; /* set by source_warn(): part of the input is missing from the result */
};

/* Capture files, where "-" is standard input. `paths` ends in NULL. */
bool source_captures(struct source *source, char **paths, struct error *error);

/* Files, folders and "-", each file sent as one TCP connection between the same two hosts. */
bool source_files(struct source *source, char **paths, struct error *error);

/* What an interface carries for some time. */
bool source_live(struct source *source, const char *interface, uint32_t duration_ms,
                 struct error *error);

/* For the sources: tells the user that part of the input is missing. */
void source_warn(struct source *source, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* The same for a warning that leaves the result complete. */
void source_advise(struct source *source, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

#endif

/* Keeps packets that cannot be read twice in a nameless temporary file, for --compare. */
#ifndef CTL_ANALYZE_SPOOL_H
#define CTL_ANALYZE_SPOOL_H

#include <stdio.h>

#include "ctl/analyze/source.h"

struct spool {
    FILE *file;
    const char *folder;
    struct progress *progress;
    int failure; /* the errno of the first write that failed */
};

bool spool_open(struct spool *spool, struct progress *progress, struct error *error);
void spool_close(struct spool *spool);

struct packet_sink spool_sink(struct spool *spool);

/* Hands all that the sink took to the source's own sink. */
bool spool_replay(struct spool *spool, struct source *source, struct error *error);

#endif

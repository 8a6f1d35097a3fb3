/* Says in words why a peer is down, or why it saves little. `peer` is one of the stats' peers. */
#ifndef CTL_DIAGNOSIS_H
#define CTL_DIAGNOSIS_H

#include <jansson.h>

struct diagnosis {
    const char *cause;
    const char *remedy; /* may be NULL */
};

/* The cause may point into `peer`. */
struct diagnosis diagnosis_of_state(const json_t *peer);

/* Its cause is NULL if the savings are good, or too little was sent to tell. */
struct diagnosis diagnosis_of_savings(const json_t *peer);

#endif

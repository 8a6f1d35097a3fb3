/* Records that a peer with a valid key makes up, behind the back of its own sender. */
#ifndef TESTS_SIM_FORGERY_H
#define TESTS_SIM_FORGERY_H

#include "tests/sim/world.h"

void forge_keep(struct link *link, struct re_holding stretch);
void forge_recall(struct link *link, struct re_recall recall);
void forge_answer(struct link *link, const struct re_answer *answer);

/* A slice without headers whose payload is one run. Its checksum and digest are of `guess`. */
void forge_run(struct link *link, uint64_t generation, struct re_run run, struct re_bytes guess);

/* A slice of any head, whose payload is all literals. */
void forge_slice(struct link *link, struct re_slice_head head, struct re_bytes literals);

#endif

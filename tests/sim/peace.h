/* What becomes of a paced world that is given no more frames. */
#ifndef TESTS_SIM_PEACE_H
#define TESTS_SIM_PEACE_H

#include "tests/sim/world.h"

/* Runs until no link keeps a frame or a datagram, and none has sent more than probes for a while.
 */
void peace_await(struct world *world);

#endif

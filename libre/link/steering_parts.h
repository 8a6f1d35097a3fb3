/* What the steering's files call in each other. */
#ifndef LIBRE_LINK_STEERING_PARTS_H
#define LIBRE_LINK_STEERING_PARTS_H

#include "libre/base/util.h"
#include "libre/link/sender.h"
#include "libre/link/steering.h"

enum {
    RE_NOBODY = UINT8_MAX,
};

_Static_assert((int)RE_DEPUTIES <= (int)RE_NOBODY, "a deputy's place fits a byte");

/* steering_search.c. The nearest deputy that was sent a strong hook. `likely` spares a search. */
uint8_t re_steering_look_up(const struct re_steering *steering, uint64_t hook, uint8_t likely,
                            re_time now);
void re_steering_record(struct re_steering *steering, uint64_t hook, uint8_t deputy);

/* The nearest whose store, summary or other direction has the bytes; `likely` wins in its region.
 */
uint8_t re_steering_inquire(const struct re_steering *steering, const struct re_sample *sample,
                            uint8_t likely, re_time now);
bool re_steering_inquire_of(const struct re_steering *steering, const struct re_sample *sample,
                            uint8_t deputy, re_time now);

#endif

/* The members of a control message. The first wrong one is remembered, so callers check once. */
#ifndef DAEMON_CONTROL_MEMBERS_H
#define DAEMON_CONTROL_MEMBERS_H

#include <jansson.h>

#include "libre/base/wire.h"

struct members {
    json_t *object;
    const char *wrong; /* NULL while none is */
};

void members_require(struct members *members, const char *member, bool holds);

/* One that is wrong reads as 0, false or empty. Only a flag may be missing. */
uint64_t members_number(struct members *members, const char *member, json_int_t most);
bool members_flag(struct members *members, const char *member);
const char *members_text(struct members *members, const char *member);
const json_t *members_list(struct members *members, const char *member);
struct re_bytes members_base64(struct members *members, const char *member, uint8_t *buffer,
                               size_t size);

/* NULL without memory. */
json_t *members_write_base64(struct re_bytes bytes);

/* The place of the list's NULL if `name`, which may be NULL, is not in it. */
size_t members_find_name(const char *const *names, const char *name);

#endif

/* The records by which pages are kept and recalled. Each reader takes any bytes. */
#ifndef LIBRE_LINK_NOTICE_H
#define LIBRE_LINK_NOTICE_H

#include "libre/cache/extent.h"
#include "libre/codec/sketch.h"
#include "libre/link/errand.h"

/* The values are those on the wire. */
enum re_finding {
    RE_NOT_FOUND,
    RE_FOUND_PAGE,
    RE_FOUND_SKETCH,
    RE_FOUND_ADDRESS,
};

struct re_answer {
    uint64_t serial;
    enum re_finding finding;
    re_address address;
    struct re_sketch sketch;
};

void re_keep_write(struct re_writer *writer, const struct re_holding *stretch);
bool re_keep_read(struct re_bytes value, struct re_holding *stretch);

void re_recall_write(struct re_writer *writer, const struct re_recall *recall);
bool re_recall_read(struct re_bytes value, struct re_recall *recall);

void re_answer_write(struct re_writer *writer, const struct re_answer *answer);
bool re_answer_read(struct re_bytes value, struct re_answer *answer);

#endif

/* What a receiver tells a sender: reports and repair requests, and how they travel. */
#ifndef LIBRE_FEEDBACK_H
#define LIBRE_FEEDBACK_H

#include "libre/protocol.h"
#include "libre/wire.h"

/* Counts of datagrams since the receiver began, modulo 2^16. */
struct re_arrivals {
    uint16_t expected;
    uint16_t missing;
    uint16_t gaps;
};

struct re_range {
    uint64_t begin;
    uint64_t end;
};

struct re_report {
    struct re_arrivals arrivals;
    uint16_t largest; /* of the datagrams that came lately */
    size_t range_count;
    struct re_range ranges[RE_REPORT_RANGES]; /* numbers of slices that were stored, ascending */
};

struct re_repair {
    uint64_t number;
    size_t page_count;
    uint16_t pages[RE_REPAIR_PAGES];           /* that were missing or wrong */
    uint8_t pieces[(RE_SLICE_PIECES + 7) / 8]; /* a bit for each name that was missing or wrong */
};

enum re_relay_kind {
    RE_HEARD,      /* from the peer, in its newest datagram so far */
    RE_HEARD_LATE, /* from the peer, overtaken by another datagram */
    RE_SAY_NOW,    /* for the peer */
    RE_SAY_SOON,   /* for the peer, in place of the last such record, which may still be waiting */
    RE_SAY_LATER,
};

/* A record on its way from our receiver to our sender, which may live in another thread. */
struct re_relay {
    enum re_relay_kind kind;
    enum re_record type;
    struct re_bytes value; /* at most RE_FEEDBACK_MAX bytes */
};

void re_report_write(struct re_writer *writer, const struct re_report *report);
bool re_report_read(struct re_bytes value, struct re_report *report);

void re_repair_add_page(struct re_repair *repair, uint32_t page);
void re_repair_add_piece(struct re_repair *repair, size_t index);
bool re_repair_has_piece(const struct re_repair *repair, size_t index);
void re_repair_write(struct re_writer *writer, const struct re_repair *repair);
bool re_repair_read(struct re_bytes value, struct re_repair *repair);

#endif

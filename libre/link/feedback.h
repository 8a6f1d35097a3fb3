/* What a receiver tells a sender: its reports, and the way that all feedback travels. */
#ifndef LIBRE_LINK_FEEDBACK_H
#define LIBRE_LINK_FEEDBACK_H

#include "libre/codec/repair.h"
#include "libre/pace/receipt.h"

/* Counts of datagrams since the receiver began, modulo 2^16. */
struct re_arrivals {
    uint16_t expected;
    uint16_t missing;
    uint16_t gaps;
};

struct re_report {
    bool brief; /* without the arrivals, which receipts tell better */
    struct re_arrivals arrivals;
    uint16_t largest; /* of the datagrams that came lately */
    size_t range_count;
    struct re_range ranges[RE_REPORT_RANGES]; /* numbers of slices that were stored, ascending */
};

enum re_memo_kind {
    RE_HEARD,      /* from the peer, in its newest datagram so far */
    RE_HEARD_LATE, /* from the peer, overtaken by another datagram */
    RE_SAY_NOW,    /* for the peer */
    RE_SAY_SOON,   /* for the peer, in place of the last such record, which may still be waiting */
    RE_SAY_LATER,
};

/* A record on its way from our receiver to our sender, which may live in another thread. */
struct re_memo {
    enum re_memo_kind kind;
    enum re_record type;
    struct re_bytes value; /* at most RE_FEEDBACK_MAX bytes, or RE_NOTICE_MAX of an answer */
};

void re_report_write(struct re_writer *writer, const struct re_report *report);
bool re_report_read(struct re_bytes value, bool brief, struct re_report *report);

#endif

/* What one peer has been told of a catalog, and what to tell it next. */
#ifndef LIBRE_SUMMARY_PUBLISHER_H
#define LIBRE_SUMMARY_PUBLISHER_H

#include "libre/summary/catalog.h"

struct re_told {
    uint64_t edition;
    uint32_t pages;
    uint32_t pieces;
    bool holds; /* the peer has some edition of this filter */
};

/* All zero is a peer that knows nothing. */
struct re_publisher {
    int64_t credit; /* bytes that were described, less what their summaries may stand for */
    struct re_told told[RE_FILTERS];
};

/*
 * The most valuable change that costs no more than its share of what it describes, if there is
 * one. It leaves out the pages that `writer` holds, since their sender knows them. The data lies
 * in `buffer`, or in the catalog.
 */
bool re_publish(struct re_publisher *publisher, const struct re_catalog *catalog,
                const void *writer, uint8_t buffer[RE_FILTER_MAX], struct re_filter_change *change);

struct re_filter_totals re_published_totals(const struct re_publisher *publisher,
                                            const struct re_catalog *catalog);

#endif

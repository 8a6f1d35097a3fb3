/* How lossy the path is, and so how many datagrams one slice should span. */
#ifndef LIBRE_LINK_LOSS_H
#define LIBRE_LINK_LOSS_H

#include "libre/link/feedback.h"
#include "libre/pace/gauge.h"

enum {
    RE_SPAN_MAX = 256,
};

/* Begin with zeros. The sums fade as datagrams pass. */
struct re_loss {
    bool has_arrivals;
    struct re_arrivals arrivals;
    int32_t excused;
    int64_t uncounted; /* below zero after late datagrams */
    double datagrams;
    double missing;
    double gaps;
    double streak; /* datagrams since the last gap */
};

/* Returns how many more datagrams count as lost. One that comes late offsets the next loss. */
uint32_t re_loss_update(struct re_loss *loss, struct re_arrivals arrivals);

/* The same from receipts: where datagrams are sent again, reports would count none as lost. */
uint32_t re_loss_count(struct re_loss *loss, const struct re_news *news);

/* A probe for the path's limit says nothing about loss: excuse it, and take that back on its echo.
 */
void re_loss_excuse(struct re_loss *loss, int32_t datagrams);

double re_loss_rate(const struct re_loss *loss);
size_t re_loss_span(const struct re_loss *loss);

#endif

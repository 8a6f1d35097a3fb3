/*
 * The receiver's models. The order of datagrams tells which of a slot's models a slice means: the
 * sender names a slot only once its newest model is acknowledged, and so has come. Each `datagram`
 * is the number of the one in which a slice begins.
 */
#ifndef LIBRE_CODEC_GALLERY_H
#define LIBRE_CODEC_GALLERY_H

#include "libre/codec/brief.h"

/* Begin with zeros. */
struct re_gallery {
    struct re_exhibit {
        uint64_t datagram;
        struct re_model model;
    } slots[RE_MODEL_SLOTS];
};

/* NULL if the slot is empty, or has had a new model since that datagram was sent. */
const struct re_model *re_gallery_find(const struct re_gallery *gallery, uint8_t slot,
                                       uint64_t datagram);

/* Refuses a model that a later one has overtaken. */
bool re_gallery_keep(struct re_gallery *gallery, uint8_t slot, const struct re_model *model,
                     uint64_t datagram);

void re_gallery_clear(struct re_gallery *gallery);

#endif

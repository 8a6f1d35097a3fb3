#include "libre/codec/gallery.h"

const struct re_model *re_gallery_find(const struct re_gallery *gallery, uint8_t slot,
                                       uint64_t datagram)
{
    const struct re_exhibit *exhibit = &gallery->slots[slot];

    return exhibit->model.stencil.length > 0 && exhibit->datagram < datagram ? &exhibit->model
                                                                             : NULL;
}

bool re_gallery_keep(struct re_gallery *gallery, uint8_t slot, const struct re_model *model,
                     uint64_t datagram)
{
    if (datagram < gallery->slots[slot].datagram)
        return false;
    gallery->slots[slot] = (struct re_exhibit){datagram, *model};
    return true;
}

/* Slots that were never used stay untouched, and so take no memory. */
void re_gallery_clear(struct re_gallery *gallery)
{
    for (size_t slot = 0; slot < RE_MODEL_SLOTS; slot++)
        if (gallery->slots[slot].model.stencil.length > 0)
            gallery->slots[slot] = (struct re_exhibit){0};
}

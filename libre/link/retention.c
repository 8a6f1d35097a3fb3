#include "libre/link/retention.h"

#include "libre/base/util.h"
#include "libre/cache/pool.h"

/* Followed by the pieces, the header and the payload. */
struct entry {
    struct re_offload offload;
    size_t piece_count;
    size_t header_length;
    size_t payload_length;
    struct re_waybill waybill;
    bool bundled;
};

uint64_t re_retain(struct re_workspace *workspace, const struct re_slice *slice)
{
    const struct re_plan *plan = &workspace->plan;
    const struct entry entry = {slice->offload,        plan->piece_count, slice->header.length,
                                slice->payload.length, slice->waybill,    slice->bundled};
    size_t pieces_size = plan->piece_count * sizeof *plan->pieces;
    size_t size = sizeof entry + pieces_size + entry.header_length + entry.payload_length;
    uint64_t place = re_ring_claim(&workspace->retained, size);
    struct re_writer writer = re_writer(re_ring_at(&workspace->retained, place), size);

    re_write_bytes(&writer, (const uint8_t *)&entry, sizeof entry);
    re_write_bytes(&writer, (const uint8_t *)plan->pieces, pieces_size);
    re_write_bytes(&writer, slice->header.data, slice->header.length);
    /* It is seldom read, and would push what is hot out of the processor's caches. */
    re_pool_write(writer.data + writer.length, slice->payload.data, slice->payload.length);
    return place;
}

bool re_retrieve(struct re_workspace *workspace, uint64_t place, struct re_slice *slice)
{
    const uint8_t *at = re_ring_at(&workspace->retained, place);
    struct re_plan *plan = &workspace->plan;
    struct entry entry;

    if (at == NULL)
        return false;
    memcpy(&entry, at, sizeof entry);
    at += sizeof entry;
    plan->piece_count = entry.piece_count;
    memcpy(plan->pieces, at, entry.piece_count * sizeof *plan->pieces);
    at += entry.piece_count * sizeof *plan->pieces;
    *slice = (struct re_slice){
        .offload = entry.offload,
        .header = {at, entry.header_length},
        .payload = {at + entry.header_length, entry.payload_length},
        .waybill = entry.waybill,
        .bundled = entry.bundled,
    };
    return true;
}

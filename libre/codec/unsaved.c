#include "libre/codec/unsaved.h"

#include "libre/base/util.h"

enum {
    LITTLE = 10, /* a frame counts if less than one byte in so many was saved */
};

static struct re_unsaved_entry *entry_for(struct re_unsaved *unsaved, struct re_service service)
{
    struct re_unsaved_entry *entries = unsaved->entries;
    struct re_unsaved_entry *lightest = entries;

    for (size_t i = 0; i < RE_UNSAVED_SERVICES; i++)
        if (entries[i].service.port == service.port && entries[i].service.kind == service.kind &&
            entries[i].service.protocol == service.protocol)
            return &entries[i];
    for (size_t i = 1; i < RE_UNSAVED_SERVICES; i++)
        if (entries[i].weight < lightest->weight)
            lightest = &entries[i];
    lightest->service = service;
    lightest->bytes = 0;
    return lightest;
}

void re_unsaved_count(struct re_unsaved *unsaved, struct re_flow *flow, struct re_bytes payload,
                      size_t length, size_t saved)
{
    const struct re_flow_key *key = &flow->key;
    struct re_unsaved_entry *entry;

    if (payload.length == 0 || flow->ruled_out || key->version == 0)
        return;
    if (key->protocol == RE_TCP)
        re_profile_read(&flow->profile, payload);
    if (saved * LITTLE >= length)
        return;
    entry =
        entry_for(unsaved, (struct re_service){.port = re_profile_server_port(flow->profile, key),
                                               .protocol = key->protocol,
                                               .kind = re_profile_kind(flow->profile, key)});
    entry->bytes += length;
    entry->weight += length;
}

size_t re_unsaved_sort(struct re_unsaved *unsaved)
{
    struct re_unsaved_entry *entries = unsaved->entries;
    size_t count = 0;

    for (size_t i = 0; i < RE_UNSAVED_SERVICES; i++) {
        struct re_unsaved_entry entry = entries[i];
        size_t place = i;

        for (; place > 0 && entries[place - 1].bytes < entry.bytes; place--)
            entries[place] = entries[place - 1];
        entries[place] = entry;
        count += entry.bytes > 0;
    }
    return count;
}

void re_intake_take(struct re_intake *intake, const struct re_settings *settings,
                    const struct re_counters *counters, const struct re_frame *frame,
                    const struct re_layout *layout, re_time now)
{
    struct re_bytes payload = {frame->data + layout->payload, frame->length - layout->payload};
    struct re_flow *flow = re_flows_track(&intake->flows, settings, layout, payload, now);
    uint64_t credit =
        re_counters_deduplicated(counters) + counters->compression_saved_bytes - intake->credited;
    size_t saved = (size_t)RE_MIN(credit, payload.length);

    intake->credited += saved;
    re_unsaved_count(&intake->unsaved, flow, payload, frame->length, saved);
}

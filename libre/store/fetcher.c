#include "libre/store/fetcher.h"

#include <errno.h>
#include <stdlib.h>

#include "libre/base/util.h"

enum {
    SPAN_MAX = 2 << 20,
    SPANS_MAX = 8 << 20,
    STREAK_GAP = 4, /* pages that a reader may skip, and still be going through the segment */
    IDLE_SECONDS = 5,
};

static void release(struct re_fetched *span)
{
    free(span->bytes);
    *span = (struct re_fetched){0};
}

void re_fetcher_free(struct re_fetcher *fetcher)
{
    for (size_t i = 0; i < RE_FETCHER_SPANS; i++)
        release(&fetcher->spans[i]);
}

static uint32_t begin_of(const struct re_segment *segment, uint32_t index)
{
    return segment->offsets[index] & ~(uint32_t)RE_OFFSET_DAMAGED;
}

/* At or after the end of the record: those that were lost leave gaps. */
static uint32_t end_of(const struct re_segment *segment, uint32_t index)
{
    uint32_t next =
        index + 1 < segment->count ? begin_of(segment, index + 1) : segment->records_end;

    return RE_MIN(next, begin_of(segment, index) + RE_STORED_MAX);
}

static struct re_fetched *find_span(struct re_fetcher *fetcher, uint64_t file, uint32_t begin,
                                    uint32_t end)
{
    for (size_t i = 0; i < RE_FETCHER_SPANS; i++) {
        struct re_fetched *span = &fetcher->spans[i];

        if (span->file == file && span->begin <= begin && end <= span->end)
            return span;
    }
    return NULL;
}

/* Releases the spans that were used longest ago, until `length` more bytes fit. */
static struct re_fetched *vacate(struct re_fetcher *fetcher, size_t length)
{
    for (;;) {
        struct re_fetched *vacant = NULL;
        struct re_fetched *oldest = NULL;
        size_t total = length;

        for (size_t i = 0; i < RE_FETCHER_SPANS; i++) {
            struct re_fetched *span = &fetcher->spans[i];

            total += span->end - span->begin;
            if (span->bytes == NULL)
                vacant = span;
            else if (oldest == NULL || span->used < oldest->used)
                oldest = span;
        }
        if (oldest == NULL || (vacant != NULL && total <= SPANS_MAX))
            return vacant;
        release(oldest);
    }
}

/* After an error the pages are read one by one, so that a bad sector costs only its own. */
static struct re_fetched *read_span(struct re_fetcher *fetcher, struct re_segment *segment,
                                    uint32_t index, uint32_t following)
{
    const struct re_disk *disk = &fetcher->files->disk;
    uint32_t begin = begin_of(segment, index);
    uint32_t last = index;
    struct re_fetched *span;
    size_t length;

    while (last - index < following && last + 1 < segment->count &&
           end_of(segment, last + 1) - begin <= SPAN_MAX)
        last++;
    if (last == index)
        return NULL;
    length = end_of(segment, last) - begin;
    span = vacate(fetcher, length);
    span->bytes = malloc(length);
    if (span->bytes == NULL ||
        disk->read(disk->context, segment->file, begin, span->bytes, &length) != 0 ||
        length < end_of(segment, index) - begin) {
        segment->wary_reads = (uint16_t)(last - index);
        release(span);
        return NULL;
    }
    span->file = segment->file;
    span->begin = begin;
    span->end = begin + (uint32_t)length;
    return span;
}

/* Who has read many pages in a row is likely to read as many again. */
static uint32_t pages_ahead(struct re_segment *segment, uint32_t index, uint32_t following)
{
    bool in_a_row = index > 0 && index - segment->next_read <= STREAK_GAP;

    segment->streak = in_a_row ? (uint16_t)(segment->streak + 1) : 0;
    segment->next_read = (uint16_t)(index + 1);
    if (segment->wary_reads == 0)
        return RE_MAX(following, 2U * segment->streak);
    segment->wary_reads--;
    return 0;
}

static int open_page(struct re_fetcher *fetcher, const struct re_segment *segment, uint32_t offset,
                     struct re_bytes record, struct re_stored *stored)
{
    struct re_entry entry = {.offset = offset};

    if (!re_record_open(&fetcher->files->vault, &segment->key, record, &entry, fetcher->press))
        return EBADMSG;
    memcpy(stored->digest, entry.head.digest, RE_DIGEST_SIZE);
    stored->bytes = re_press_unpack(fetcher->press, &entry.head);
    return stored->bytes.length > 0 ? 0 : EBADMSG;
}

int re_fetcher_read(struct re_fetcher *fetcher, struct re_segment *segment, uint32_t index,
                    uint32_t following, struct re_stored *stored)
{
    uint32_t begin = begin_of(segment, index);
    uint32_t end = end_of(segment, index);
    uint32_t ahead = pages_ahead(segment, index, following);
    struct re_fetched *span = find_span(fetcher, segment->file, begin, end);
    struct re_bytes record = {fetcher->record, end - begin};
    int error;

    if (span == NULL)
        span = read_span(fetcher, segment, index, ahead);
    if (span == NULL) {
        error =
            re_files_read(fetcher->files, segment->file, begin, fetcher->record, &record.length);
        return error != 0 ? error : open_page(fetcher, segment, begin, record, stored);
    }
    record.data = span->bytes + (begin - span->begin);
    error = open_page(fetcher, segment, begin, record, stored);
    span->used = ++fetcher->clock;
    if (end == span->end)
        release(span);
    return error;
}

void re_fetcher_tend(struct re_fetcher *fetcher, uint64_t now)
{
    if (now - fetcher->tended_at < IDLE_SECONDS)
        return;
    for (size_t i = 0; i < RE_FETCHER_SPANS; i++)
        if (fetcher->spans[i].used <= fetcher->tended_clock)
            release(&fetcher->spans[i]);
    fetcher->tended_clock = fetcher->clock;
    fetcher->tended_at = now;
}

#include "libre/link/feedback.h"

#include "libre/base/util.h"

static const uint64_t STEP_MAX = UINT64_C(1) << 62;

void re_report_write(struct re_writer *writer, const struct re_report *report)
{
    uint64_t end = 0;

    if (!report->brief) {
        re_write_fixed(writer, report->arrivals.expected, 2);
        re_write_fixed(writer, report->arrivals.missing, 2);
        re_write_fixed(writer, report->arrivals.gaps, 2);
    }
    re_write_fixed(writer, report->largest, 2);
    for (size_t i = 0; i < report->range_count; i++) {
        re_write_varint(writer, report->ranges[i].begin - end);
        end = report->ranges[i].end;
        re_write_varint(writer, end - report->ranges[i].begin);
    }
}

bool re_report_read(struct re_bytes value, bool brief, struct re_report *report)
{
    struct re_reader reader = re_reader(value.data, value.length);
    uint64_t end = 0;

    report->brief = brief;
    report->arrivals = (struct re_arrivals){0};
    if (!brief) {
        report->arrivals.expected = (uint16_t)re_read_fixed(&reader, 2);
        report->arrivals.missing = (uint16_t)re_read_fixed(&reader, 2);
        report->arrivals.gaps = (uint16_t)re_read_fixed(&reader, 2);
    }
    report->largest = (uint16_t)re_read_fixed(&reader, 2);
    for (report->range_count = 0; reader.left > 0 && report->range_count < RE_REPORT_RANGES;) {
        uint64_t begin = end + re_read_varint(&reader, STEP_MAX - RE_MIN(end, STEP_MAX));

        end = begin + re_read_varint(&reader, RE_FLIGHT_SLICES);
        report->ranges[report->range_count++] = (struct re_range){begin, end};
    }
    return !reader.failed && reader.left == 0;
}

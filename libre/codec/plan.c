#include "libre/codec/plan.h"

uint32_t re_plan_stored_length(const struct re_plan *plan, uint32_t payload_length)
{
    for (size_t i = 0; i < plan->run_count; i++)
        payload_length -= plan->runs[i].stored ? 0 : plan->runs[i].length;
    return payload_length;
}

void re_plan_count_savings(const struct re_plan *plan, struct re_counters *counters)
{
    for (const struct re_run *run = plan->runs; run < plan->runs + plan->run_count; run++) {
        if (run->kind == RE_RUN_REFERENCE)
            counters->history_saved_bytes += run->length;
        else if (run->kind == RE_RUN_NAMED)
            counters->summary_saved_bytes += run->length;
        else
            counters->compression_saved_bytes += run->length;
    }
}

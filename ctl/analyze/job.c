#include "ctl/analyze/job.h"

#include <string.h>
#include <sys/stat.h>

#include "ctl/analyze/methods.h"
#include "ctl/analyze/report.h"
#include "ctl/analyze/spool.h"

struct reading {
    const struct job *job;
    struct progress progress;
    struct source source;
    struct spool spool; /* without a file if the input itself is read each time */
    json_t *report;
};

static bool read_input(struct reading *reading, struct error *error)
{
    const struct job *job = reading->job;

    if (job->live)
        return source_live(&reading->source, job->live, job->duration_ms, error);
    if (job->files)
        return source_files(&reading->source, job->paths, error);
    return source_captures(&reading->source, job->paths, error);
}

static bool can_be_read_twice(const struct job *job)
{
    for (char **path = job->paths; *path; path++) {
        struct stat status;

        if (strcmp(*path, "-") == 0 ||
            (stat(*path, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode)))
            return false;
    }
    return !job->live;
}

/* Ctrl-C ends the recording here, and not the comparison that follows it. */
static bool record(struct reading *reading, struct error *error)
{
    if (!spool_open(&reading->spool, &reading->progress, error))
        return false;
    progress_start(&reading->progress, 1);
    reading->source.sink = spool_sink(&reading->spool);
    return read_input(reading, error);
}

static bool out_of_memory(struct error *error)
{
    return error_set(error, "out of memory; try a smaller --cache-size");
}

/* A method that saw only part of the input would compare unfairly, so it is left out. */
static bool note_result(struct reading *reading, const struct analysis *analysis,
                        const struct method *method)
{
    if (progress_interrupted() && !reading->job->live)
        source_warn(&reading->source, "interrupted; the result covers what was read so far");
    if (!reading->report) {
        reading->report = report_build(analysis, !reading->source.incomplete);
        if (reading->job->compare && json_object_set_new(reading->report, "methods", json_array()))
            return false;
    } else if (progress_interrupted()) {
        return json_object_set_new(reading->report, "complete", json_false()) == 0;
    }
    if (!reading->job->compare)
        return reading->report != NULL;
    return json_array_append_new(json_object_get(reading->report, "methods"),
                                 report_build_method(analysis, method->name)) == 0;
}

static bool run_method(struct reading *reading, const struct method *method, struct error *error)
{
    struct config config = *reading->job->config;

    if (!method_apply(method, &config, error))
        return false;

    struct analysis *analysis = analysis_new(&config, &reading->progress, reading->job->compare);

    if (!analysis)
        return out_of_memory(error);
    reading->source.sink = analysis_sink(analysis);

    bool done = reading->spool.file ? spool_replay(&reading->spool, &reading->source, error)
                                    : read_input(reading, error);

    if (done && !(analysis_finish(analysis) && note_result(reading, analysis, method)))
        done = out_of_memory(error);
    analysis_free(analysis);
    return done;
}

static bool run_methods(struct reading *reading, struct error *error)
{
    struct progress *progress = &reading->progress;

    progress_erase(progress);
    progress_start(progress, reading->job->compare ? method_count : 1);
    do {
        if (!run_method(reading, &methods[progress->pass], error))
            return false;
        reading->source.quiet = true;
    } while (++progress->pass < progress->passes && !progress_interrupted());
    return true;
}

json_t *job_run(const struct job *job, struct error *error)
{
    struct reading reading = {job, .source.progress = &reading.progress};
    bool done = (!job->compare || can_be_read_twice(job) || record(&reading, error)) &&
                run_methods(&reading, error);

    progress_erase(&reading.progress);
    spool_close(&reading.spool);
    if (done)
        return reading.report;
    json_decref(reading.report);
    return NULL;
}

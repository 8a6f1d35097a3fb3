#include "daemon/store/status.h"

#include <pthread.h>
#include <stdlib.h>

#include "common/config.h"
#include "common/printable.h"
#include "daemon/store/faults.h"
#include "daemon/system/log.h"
#include "libre/base/util.h"

enum {
    AMPLE_ROOM = 256 << 20, /* more than a full store frees by evicting */
    SMALL_SHARE = 32,       /* of its size has come again lately: it is too small */
    SLOW_SHARE = 20,        /* of the pages were skipped lately: it is too slow */
};

#define FAULT_MEMORY (RE_SECOND * 60 * 60) /* after so long a calm, a fault is news again */
#define RECOVERY_CALM (2 * RE_SECOND)
#define PERIOD (RE_SECOND * 60 * 60 * 24) /* "lately" is this one and the one before */

struct fault {
    bool stands;
    int error;
    re_time last;
    uint64_t successes; /* pages written or read until then */
};

struct totals {
    uint64_t written_pages;
    uint64_t skipped_pages;
    uint64_t returned_bytes;
};

struct status {
    char path[CONFIG_PATH_SIZE];
    uint64_t size;
    _Atomic enum status_phase phase;
    _Atomic bool hung;
    _Atomic uint64_t skipped_pages;
    _Atomic uint64_t early_pages;    /* skipped while it loaded, which says nothing of its speed */
    _Atomic uint64_t unwanted_pages; /* that came while it was unavailable */

    pthread_mutex_t lock; /* for the rest */
    struct re_store_figures figures;
    bool last_page_failed;
    struct fault faults[FAULT_KINDS];
    struct error trouble;
    struct error obstacle; /* why it is unavailable */
    re_time period_began;
    struct totals before[2]; /* this period, and the one before */
};

struct status *status_new(const char *path, uint64_t size)
{
    struct status *status = calloc(1, sizeof *status);

    if (status == NULL)
        return NULL;
    snprintf(status->path, sizeof status->path, "%s", path);
    printable_force(status->path);
    status->size = size;
    pthread_mutex_init(&status->lock, NULL);
    return status;
}

void status_free(struct status *status)
{
    if (status != NULL)
        pthread_mutex_destroy(&status->lock);
    free(status);
}

static void complain(struct status *status, const struct error *line)
{
    status->trouble = *line;
    log_warning("store: %s", line->text);
}

static uint64_t successes(const struct status *status, enum re_store_fault kind)
{
    return kind == RE_STORE_UNREADABLE ? status->figures.read_pages : status->figures.written_pages;
}

/* A disk that cannot be written cannot remove files either, and either may show first. */
static bool follows_from_another(const struct status *status, enum re_store_fault fault, int error)
{
    bool removes = fault == RE_STORE_UNREMOVABLE;
    const struct fault *other =
        &status->faults[removes ? RE_STORE_UNWRITABLE : RE_STORE_UNREMOVABLE];

    return (removes || fault == RE_STORE_UNWRITABLE) && other->stands && other->error == error;
}

void status_note_fault(struct status *status, enum re_store_fault fault, uint64_t file, int error,
                       re_time now)
{
    struct fault *known = &status->faults[fault];

    pthread_mutex_lock(&status->lock);
    if ((!known->stands || now >= known->last + FAULT_MEMORY) &&
        !follows_from_another(status, fault, error)) {
        struct error line = fault_describe(status->path, fault, file, error);

        complain(status, &line);
    }
    *known = (struct fault){true, error, now, successes(status, fault)};
    pthread_mutex_unlock(&status->lock);
}

void status_note_vanished(struct status *status)
{
    struct error line;

    error_set(
        &line,
        "%s was removed or replaced, so the store goes on with what is there now; to empty it, use "
        "'retapctl flush'",
        status->path);
    pthread_mutex_lock(&status->lock);
    complain(status, &line);
    memset(status->faults, 0, sizeof status->faults);
    pthread_mutex_unlock(&status->lock);
}

void status_note_unavailable(struct status *status, const struct error *why)
{
    pthread_mutex_lock(&status->lock);
    if (status->phase != STATUS_UNAVAILABLE || strcmp(why->text, status->obstacle.text) != 0)
        complain(status, why);
    status->obstacle = *why;
    status->phase = STATUS_UNAVAILABLE;
    pthread_mutex_unlock(&status->lock);
}

void status_note_unlisted(struct status *status, int error)
{
    struct error why = fault_describe(status->path, RE_STORE_UNREADABLE, 0, error);

    status_note_unavailable(status, &why);
}

void status_note_loading(struct status *status)
{
    status->phase = STATUS_LOADING;
}

void status_note_ready(struct status *status)
{
    pthread_mutex_lock(&status->lock);
    log_info("store: %s is ready, and holds %.1f MiB", status->path,
             (double)status->figures.used_bytes / (1 << 20));
    status->phase = STATUS_READY;
    pthread_mutex_unlock(&status->lock);
}

void status_note_lost_page(struct status *status)
{
    if (status->phase == STATUS_UNAVAILABLE)
        status->unwanted_pages++;
    else if (status->phase == STATUS_LOADING)
        status->early_pages++;
    else
        status->skipped_pages++;
}

void status_watch(struct status *status, re_time busy_since, re_time now)
{
    bool hung = busy_since != 0 && now >= busy_since + STATUS_HUNG_AFTER;
    struct error line;

    if (atomic_exchange(&status->hung, hung) == hung)
        return;
    if (!hung) {
        log_info("store: the disk of %s answers again", status->path);
        return;
    }
    error_set(&line,
              "the disk of %s does not answer, and traffic goes on without it; check the disk",
              status->path);
    pthread_mutex_lock(&status->lock);
    complain(status, &line);
    pthread_mutex_unlock(&status->lock);
}

bool status_is_usable(const struct status *status)
{
    return status->phase != STATUS_UNAVAILABLE && !status->hung;
}

void status_publish(struct status *status, const struct re_store_figures *figures)
{
    pthread_mutex_lock(&status->lock);
    if (figures->failed_pages > status->figures.failed_pages)
        status->last_page_failed = true;
    else if (figures->written_pages > status->figures.written_pages)
        status->last_page_failed = false;
    status->figures = *figures;
    pthread_mutex_unlock(&status->lock);
}

static struct totals totals_of(const struct status *status)
{
    return (struct totals){status->figures.written_pages, status->skipped_pages,
                           status->figures.returned_bytes};
}

static void turn_period(struct status *status, re_time now)
{
    if (status->period_began == 0)
        status->period_began = now;
    while (now >= status->period_began + PERIOD) {
        status->period_began += PERIOD;
        status->before[1] = status->before[0];
        status->before[0] = totals_of(status);
    }
}

static bool ends(struct status *status, enum re_store_fault kind, bool mended, re_time now)
{
    struct fault *fault = &status->faults[kind];

    if (!fault->stands || !mended || now < fault->last + RECOVERY_CALM)
        return false;
    fault->stands = false;
    return true;
}

static bool has_succeeded(const struct status *status, enum re_store_fault kind)
{
    return successes(status, kind) > status->faults[kind].successes;
}

void status_review(struct status *status, int64_t room, re_time now)
{
    uint64_t unused;

    pthread_mutex_lock(&status->lock);
    unused = status->size - RE_MIN(status->size, status->figures.used_bytes);
    turn_period(status, now);
    if (ends(status, RE_STORE_UNWRITABLE,
             has_succeeded(status, RE_STORE_UNWRITABLE) && !status->last_page_failed, now)) {
        status->faults[RE_STORE_UNREMOVABLE].stands = false;
        log_info("store: %s can be written again", status->path);
    }
    if (ends(status, RE_STORE_UNREADABLE, has_succeeded(status, RE_STORE_UNREADABLE), now))
        log_info("store: %s can be read again", status->path);
    if (ends(status, RE_STORE_DISK_FULL, room > (int64_t)RE_MIN(unused, AMPLE_ROOM), now))
        log_info("store: the disk of %s has room again", status->path);
    pthread_mutex_unlock(&status->lock);
}

struct error status_trouble(struct status *status)
{
    struct error trouble;

    pthread_mutex_lock(&status->lock);
    trouble = status->trouble;
    pthread_mutex_unlock(&status->lock);
    return trouble;
}

static const char *name_state(const struct status *status)
{
    if (status->hung)
        return "hung";
    if (status->phase != STATUS_READY)
        return status->phase == STATUS_LOADING ? "loading" : "unavailable";
    return status->last_page_failed ? "failing" : "ready";
}

static json_t *write_report(const struct status *status, uint64_t date)
{
    const struct re_store_figures *figures = &status->figures;
    struct totals totals = totals_of(status);
    uint64_t skipped = totals.skipped_pages - status->before[1].skipped_pages;
    uint64_t written = totals.written_pages - status->before[1].written_pages;
    uint64_t returned = totals.returned_bytes - status->before[1].returned_bytes;
    uint64_t all_skipped = totals.skipped_pages + status->early_pages;
    uint64_t failed = figures->failed_pages + status->unwanted_pages;
    uint64_t age = figures->oldest != 0 && date > figures->oldest ? date - figures->oldest : 0;

    /* clang-format off */
    return json_pack(
        "{s:s, s:s, s:s?, s:I, s:I, s:I, s:I, s:I, s:I, s:I, s:I, s:I, s:I, s:I, s:I, s:I, s:I,"
        " s:b, s:b}",
        "directory", status->path,
        "state", name_state(status),
        "trouble", status->trouble.text[0] != '\0' ? status->trouble.text : NULL,
        "size_bytes", (json_int_t)status->size,
        "used_bytes", (json_int_t)figures->used_bytes,
        "plain_bytes", (json_int_t)figures->plain_bytes,
        "pages", (json_int_t)figures->pages,
        "segments", (json_int_t)figures->segments,
        "index_bytes", (json_int_t)figures->index_bytes,
        "age_seconds", (json_int_t)age,
        "written_pages", (json_int_t)figures->written_pages,
        "skipped_pages", (json_int_t)all_skipped,
        "failed_pages", (json_int_t)failed,
        "read_pages", (json_int_t)figures->read_pages,
        "damaged_pages", (json_int_t)figures->damaged_pages,
        "evicted_bytes", (json_int_t)figures->evicted_bytes,
        "returned_bytes", (json_int_t)figures->returned_bytes,
        "too_small", returned > status->size / SMALL_SHARE,
        "too_slow", status->hung || skipped > (skipped + written) / SLOW_SHARE);
    /* clang-format on */
}

json_t *status_report(struct status *status, re_time now, uint64_t date)
{
    json_t *report;

    pthread_mutex_lock(&status->lock);
    turn_period(status, now);
    report = write_report(status, date);
    pthread_mutex_unlock(&status->lock);
    return report;
}

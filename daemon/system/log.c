#include "daemon/system/log.h"

#include <errno.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "common/printable.h"

enum {
    TEXT_SIZE = 960,
    DECORATION_SIZE = 128, /* the prefix and the count of suppressed lines */
};

static const char *const journal_prefixes[] = {"<3>", "<4>", "<6>", "<7>"};
static const char *const plain_prefixes[] = {
    "retapd: ", "retapd: warning: ", "retapd: ", "retapd: debug: "};

static _Atomic enum config_log_level threshold = CONFIG_LOG_INFO;
static atomic_bool to_journal;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* guards every site */
static struct log_site *limited_sites;                   /* those that ever suppressed a line */

static bool stderr_is_journal(void)
{
    const char *stream = getenv("JOURNAL_STREAM");
    struct stat status;
    char identity[48];

    if (!stream || fstat(STDERR_FILENO, &status) != 0)
        return false;
    snprintf(identity, sizeof identity, "%ju:%ju", (uintmax_t)status.st_dev,
             (uintmax_t)status.st_ino);
    return strcmp(stream, identity) == 0;
}

void log_configure(enum config_log_level level)
{
    threshold = level;
    to_journal = stderr_is_journal();
}

/* `text` is shorter than TEXT_SIZE, so that the line fits one atomic write to a pipe. */
static void write_line(struct log_site *site, char *text)
{
    char line[TEXT_SIZE + DECORATION_SIZE];
    char *end = stpcpy(line, (to_journal ? journal_prefixes : plain_prefixes)[site->level]);

    printable_force(text);
    end = stpcpy(end, text);
    if (site->suppressed > 0)
        end += snprintf(end, DECORATION_SIZE / 2, " (%" PRIu64 " similar lines suppressed)",
                        site->suppressed);
    site->suppressed = 0;
    *end++ = '\n';
    while (write(STDERR_FILENO, line, (size_t)(end - line)) < 0 && errno == EINTR)
        continue;
}

static bool site_admit(struct log_site *site)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    uint64_t now_ms = (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
    uint64_t repaid_ms = (site->repaid_ms > now_ms ? site->repaid_ms : now_ms) + LOG_REFILL_MS;

    if (repaid_ms - now_ms > (uint64_t)site->burst * LOG_REFILL_MS)
        return false;
    site->repaid_ms = repaid_ms;
    return true;
}

static void site_suppress(struct log_site *site, const char *format)
{
    if (!site->format) {
        site->format = format;
        site->next = limited_sites;
        limited_sites = site;
    }
    site->suppressed++;
}

void log_write(struct log_site *site, enum config_log_level level, const char *format, ...)
{
    if (level > threshold)
        return;

    int saved_errno = errno;

    pthread_mutex_lock(&lock);
    site->level = level;
    if (site_admit(site)) {
        char text[TEXT_SIZE];
        va_list arguments;

        va_start(arguments, format);
        vsnprintf(text, sizeof text, format, arguments);
        va_end(arguments);
        write_line(site, text);
    } else {
        site_suppress(site, format);
    }
    pthread_mutex_unlock(&lock);
    errno = saved_errno;
}

void log_flush(void)
{
    pthread_mutex_lock(&lock);
    for (struct log_site *site = limited_sites; site; site = site->next) {
        char text[TEXT_SIZE];

        if (site->suppressed == 0)
            continue;
        snprintf(text, sizeof text, "rate limit on \"%s\"", site->format);
        write_line(site, text);
    }
    pthread_mutex_unlock(&lock);
}

/*
 * The log: one line an event on standard error, from any thread. Control characters and invalid
 * UTF-8 become "?", so text from peers may be passed as it is. Each call site has its own rate
 * limit. Logging leaves errno alone.
 */
#ifndef DAEMON_SYSTEM_LOG_H
#define DAEMON_SYSTEM_LOG_H

#include "common/config.h"

enum {
    LOG_BURST = 256,      /* lines that one call site may write at once */
    LOG_RARE_BURST = 3,   /* the same for log_rarely() */
    LOG_REFILL_MS = 5000, /* after its burst, a site earns one line in this time */
};

/* Private to the macros below. */
struct log_site {
    unsigned burst;
    uint64_t repaid_ms; /* when the site has its whole burst again */
    uint64_t suppressed;
    const char *format;
    enum config_log_level level;
    struct log_site *next;
};

#define LOG_AT_SITE(lines, level, ...)                                                             \
    do {                                                                                           \
        static struct log_site log_site = {.burst = (lines)};                                      \
        log_write(&log_site, level, __VA_ARGS__);                                                  \
    } while (0)

#define log_error(...) LOG_AT_SITE(LOG_BURST, CONFIG_LOG_ERROR, __VA_ARGS__)
#define log_warning(...) LOG_AT_SITE(LOG_BURST, CONFIG_LOG_WARNING, __VA_ARGS__)
#define log_info(...) LOG_AT_SITE(LOG_BURST, CONFIG_LOG_INFO, __VA_ARGS__)
#define log_debug(...) LOG_AT_SITE(LOG_BURST, CONFIG_LOG_DEBUG, __VA_ARGS__)

/* For events that a stranger, or every packet, can cause. */
#define log_rarely(level, ...) LOG_AT_SITE(LOG_RARE_BURST, level, __VA_ARGS__)

/* Sets the level (info until then) and sees whether standard error is the journal. Repeatable. */
void log_configure(enum config_log_level level);

/* A site reports what it suppressed with its next line. This reports the rest: call it at exit. */
void log_flush(void);

void log_write(struct log_site *site, enum config_log_level level, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif

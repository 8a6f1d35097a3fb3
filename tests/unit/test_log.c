#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cmocka.h>

#include "daemon/system/log.h"

static int usual_stderr;

static void capture(void)
{
    int file = memfd_create("log", 0);

    usual_stderr = dup(STDERR_FILENO);
    dup2(file, STDERR_FILENO);
    close(file);
    log_configure(CONFIG_LOG_INFO);
}

static void assert_logged(const char *expected)
{
    char text[1024] = "";
    ssize_t length = pread(STDERR_FILENO, text, sizeof text - 1, 0);

    dup2(usual_stderr, STDERR_FILENO);
    close(usual_stderr);
    assert_true(length > 0);
    assert_string_equal(text, expected);
}

static void an_event_is_one_printable_line(void **state)
{
    (void)state;
    capture();
    log_debug("hidden");
    log_warning("%s", "a\n\x1b[2J\xff é");
    assert_logged("retapd: warning: a??[2J? é\n");
}

static void a_flood_is_counted(void **state)
{
    (void)state;
    capture();
    for (int i = 0; i < 1000; i++)
        log_rarely(CONFIG_LOG_INFO, "junk %d", i);
    log_flush();
    assert_logged("retapd: junk 0\nretapd: junk 1\nretapd: junk 2\n"
                  "retapd: rate limit on \"junk %d\" (997 similar lines suppressed)\n");
}

static void the_journal_gets_priorities(void **state)
{
    struct stat file;
    char identity[48];

    (void)state;
    capture();
    fstat(STDERR_FILENO, &file);
    snprintf(identity, sizeof identity, "%ju:%ju", (uintmax_t)file.st_dev, (uintmax_t)file.st_ino);
    setenv("JOURNAL_STREAM", identity, 1);
    log_configure(CONFIG_LOG_DEBUG);
    log_error("bad");
    log_debug("fine");
    assert_logged("<3>bad\n<7>fine\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_event_is_one_printable_line),
        cmocka_unit_test(a_flood_is_counted),
        cmocka_unit_test(the_journal_gets_priorities),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}

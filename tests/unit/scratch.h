/* For tests of text and files: a folder that goes away, captured output, and checks on strings. */
#ifndef TESTS_UNIT_SCRATCH_H
#define TESTS_UNIT_SCRATCH_H

#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>
#include <jansson.h>

#define COUNT(array) (sizeof(array) / sizeof(array)[0])

#define assert_contains(text, part) scratch_search(text, part, true, __FILE__, __LINE__)
#define assert_lacks(text, part) scratch_search(text, part, false, __FILE__, __LINE__)
void scratch_search(const char *text, const char *part, bool wanted, const char *file, int line);

/* A cmocka set-up and tear-down: the test runs in an empty folder of its own. */
int scratch_enter(void **state);
int scratch_leave(void **state);
#define scratch_test(test) cmocka_unit_test_setup_teardown(test, scratch_enter, scratch_leave)

void scratch_write(const char *path, const void *bytes, size_t size);
void scratch_write_text(const char *path, const char *text);

/* What is written to the stream comes back from scratch_captured(), valid until the next one. */
FILE *scratch_capture(void);
const char *scratch_captured(FILE *stream);

/* Parses JSON written with ' in place of ". */
json_t *scratch_json(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif

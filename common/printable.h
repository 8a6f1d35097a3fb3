/* Text from files and peers, made safe for terminals, logs and JSON. */
#ifndef COMMON_PRINTABLE_H
#define COMMON_PRINTABLE_H

#include <stdarg.h>
#include <stdio.h>

/* Overwrites each byte of a control character, or of what is not UTF-8, with '?'. */
void printable_force(char *text);

/* Like fprintf, for a part of one line: the result is made printable, and cut at 1,023 bytes. */
void printable_print(FILE *out, const char *format, ...) __attribute__((format(printf, 2, 3)));
void printable_vprint(FILE *out, const char *format, va_list arguments)
    __attribute__((format(printf, 2, 0)));

#endif

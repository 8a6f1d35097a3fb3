/* The program's own lines on standard error. Text from elsewhere is made printable. */
#ifndef SSH_SAY_H
#define SSH_SAY_H

#include <stdbool.h>

void say(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Why the data goes through ssh. Sets `quiet`, so that one run gives one reason at most. */
void say_plain(bool *quiet, const char *reason);

#endif

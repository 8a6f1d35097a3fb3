/* Text from files and peers, made safe for terminals, logs and JSON. */
#ifndef COMMON_PRINTABLE_H
#define COMMON_PRINTABLE_H

/* Overwrites each byte of a control character, or of what is not UTF-8, with '?'. */
void printable_force(char *text);

#endif

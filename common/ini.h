/* The syntax of one line of a configuration file. It knows no section or key by name. */
#ifndef COMMON_INI_H
#define COMMON_INI_H

#include <stdio.h>

#include "common/error.h"

#define INI_COMMENT_MARKS "#;"

enum ini_kind {
    INI_BLANK,
    INI_SECTION, /* [key value] */
    INI_SETTING, /* key = value */
};

struct ini_line {
    enum ini_kind kind;
    char *key;
    char *value;   /* may be empty */
    char *comment; /* without its mark; NULL if there is none */
};

/* Cuts `text` up in place, dropping outer white space and the quotes around a value. */
bool ini_parse(char *text, struct ini_line *line, struct error *error);

/* Whether ini_print_value() can write this value so that it reads back the same. */
bool ini_can_hold(const char *value);
void ini_print_value(const char *value, FILE *out);

#endif

/* ssh's command line, taken apart so that ssh can be run with another command. */
#ifndef SSH_ARGUMENTS_H
#define SSH_ARGUMENTS_H

#include <stdbool.h>
#include <stddef.h>

enum {
    ARGUMENTS_OPTIONS_MAX = 256,
    ARGUMENTS_COMMAND_MAX = 32768, /* three times this must fit one argument of the far shell */
    ARGUMENTS_OWN_MAX = 24,
    ARGUMENTS_WORDS_MAX = 2 * ARGUMENTS_OPTIONS_MAX + ARGUMENTS_OWN_MAX + 8,
};

enum arguments_verdict {
    ARGUMENTS_COMMAND, /* it runs a command on a host */
    ARGUMENTS_OTHER,   /* it does something else, or is wrong: that is for ssh alone */
    ARGUMENTS_TOO_LONG,
};

struct ssh_option {
    char flag[3];
    const char *value; /* or NULL */
};

struct arguments {
    struct ssh_option options[ARGUMENTS_OPTIONS_MAX];
    size_t option_count;
    const char *host;
    char command[ARGUMENTS_COMMAND_MAX];
};

/* How one run of ssh differs from what the user asked for. */
struct variation {
    const char *const *options; /* these win over the user's; at most ARGUMENTS_OWN_MAX, and NULL */
    const char *without;        /* the letters of the user's options that are left out */
    const char *socket;         /* of a master, or NULL */
    const char *command;        /* or NULL for the user's */
};

/* `words` lacks the program's name, ends in NULL, and must outlast the result. */
enum arguments_verdict arguments_parse(char *const *words, struct arguments *arguments);

bool arguments_have(const struct arguments *arguments, const char *letters);

void arguments_compose(const struct arguments *arguments, const struct variation *variation,
                       const char *words[ARGUMENTS_WORDS_MAX]);

#endif

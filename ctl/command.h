/* What retapctl's commands share: their entry points, options, errors and exit statuses. */
#ifndef CTL_COMMAND_H
#define CTL_COMMAND_H

#include <stdbool.h>

enum {
    COMMAND_DONE = 0,
    COMMAND_FAILED = 1,
    COMMAND_MISUSED = 2,
};

/* The overlay that --interface or --socket chose, and where overlays are found. */
struct target {
    const char *socket;    /* may be NULL */
    const char *interface; /* may be NULL */
    const char *config_directory;
    const char *run_directory;
};

/* A long option. Exactly one of `value` and `flag` is set, and receives it. */
struct command_option {
    const char *name;
    const char **value;
    bool *flag;
};

struct command_syntax {
    const char *name; /* NULL for retapctl itself, whose options end at the first operand */
    const char *help;
    const struct command_option *options; /* up to 32, then one without a name; may be NULL */
    int least_operands;
    int most_operands;
};

/*
 * Stores the options and returns the operands, which end in NULL.
 * Exits after --help, --version or wrong usage.
 */
char **command_parse(const struct command_syntax *syntax, int argc, char **argv);

/*
 * Takes `options`, which all have values, out of a command's `words`, and returns how many words
 * remain. Only whole names count, so that the command's own options keep their abbreviations.
 * Exits after wrong usage.
 */
int command_extract(const struct command_option *options, char **words);

/* Prints one printable line on standard error. */
void command_warn(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Each prints one printable line on standard error, and returns the exit status to go with it. */
int command_fail(const char *format, ...) __attribute__((format(printf, 1, 2)));
int command_misuse(const char *name, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* The commands. argv[0] is the command's name, and the result is the exit status. */
int analyze_main(int argc, char **argv);
int genkey_main(int argc, char **argv);
int pubkey_main(int argc, char **argv);
int init_main(const struct target *target, int argc, char **argv);
int add_peer_main(const struct target *target, int argc, char **argv);
int remove_peer_main(const struct target *target, int argc, char **argv);
int section_main(const struct target *target, int argc, char **argv);
int stats_main(const struct target *target, int argc, char **argv);
int top_main(const struct target *target, int argc, char **argv);
int metrics_main(const struct target *target, int argc, char **argv);
int reload_main(const struct target *target, int argc, char **argv);
int flush_main(const struct target *target, int argc, char **argv);

#endif

/* A configuration file that is being changed. Other commands that change it wait meanwhile. */
#ifndef CTL_EDIT_H
#define CTL_EDIT_H

#include "common/config.h"
#include "ctl/command.h"

/* The file that a command is to change. */
struct edit_choice {
    char path[CONFIG_PATH_SIZE];
    enum config_kind kind;
    bool is_instance; /* it lies where the systemd unit looks */
};

/* From --config and --roster, which may be NULL. Returns an exit status, and explains a failure. */
int edit_choose(struct edit_choice *choice, const char *command, const struct target *target,
                const char *config, const char *roster);

/* Prints the warnings of a main file that has been written, or why the daemon would refuse it. */
void edit_review(const char *path);

struct edit {
    const char *path;
    enum config_kind kind;
    int fd;
    uint8_t *bytes; /* as they are in the file */
    size_t size;
    char *text; /* as text_decode() gives them */
};

/* Locks and reads the file. There is nothing to close after a failure. */
bool edit_open(struct edit *edit, const struct edit_choice *choice, struct error *error);
void edit_close(struct edit *edit);

#endif

/* A configuration file that is being changed. Other commands that change it wait meanwhile. */
#ifndef CTL_EDIT_H
#define CTL_EDIT_H

#include "common/config.h"

struct edit {
    const char *path;
    int fd;
    uint8_t *bytes; /* as they are in the file */
    size_t size;
    char *text; /* as text_decode() gives them */
};

/* Locks and reads the file. There is nothing to close after a failure. */
bool edit_open(struct edit *edit, const char *path, struct error *error);
void edit_close(struct edit *edit);

#endif

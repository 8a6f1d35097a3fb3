/* A descriptor that feeds a fifo, or is fed by one. */
#ifndef SSH_FILE_H
#define SSH_FILE_H

#include "ssh/fifo.h"

struct file {
    int fd; /* -1 once closed */
    bool was_blocking;
    bool blocks; /* so it is given only as much as a ready pipe takes at once */
};

#define FILE_CLOSED ((struct file){.fd = -1})

enum file_result {
    FILE_GOING, /* whether or not bytes moved */
    FILE_ENDED, /* the other side has closed it */
    FILE_FAILED /* with errno */
};

/* Leaves the descriptor as it is, so use it only when a wait has found it ready. */
struct file file_as_is(int fd);

/* Writes will not block. The second leaves the mode alone, as the first does for a terminal. */
struct file file_for_writing(int fd);
struct file file_shared(int fd);

/* Gives it back the mode that it had, which other processes may share. */
void file_restore(struct file *file);

/* Restores it too. A standard descriptor keeps its number, and leads nowhere. */
void file_close(struct file *file);

/* The fifo must have room. */
enum file_result file_read(const struct file *file, struct fifo *fifo);
enum file_result file_write(const struct file *file, struct fifo *fifo);

#endif

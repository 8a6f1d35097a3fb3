/* Other programs, run by this one. */
#ifndef SSH_CHILD_H
#define SSH_CHILD_H

#include <sys/types.h>

#include "common/error.h"

enum child_stream {
    CHILD_NOWHERE,
    CHILD_SHARED, /* this process's own */
    CHILD_PIPE,
    CHILD_TERMINAL, /* a pipe for output that the child takes for a terminal */
};

enum {
    CHILD_STREAMS = 3,
};

struct child_plan {
    const char *path;
    const char *const *words; /* ends in NULL */
    enum child_stream streams[CHILD_STREAMS];
    bool independent; /* it leads a session of its own; any other child ends with this process */
};

/* All zero is a child that does not run. */
struct child {
    pid_t pid;
    bool running;
    int status;               /* as waitpid(2) gives it */
    int pipes[CHILD_STREAMS]; /* the caller's to close; they do not block */
};

bool child_start(struct child *child, const struct child_plan *plan, struct error *error);

/* Runs the program in place of this process. */
_Noreturn void child_become(const struct child_plan *plan);

/* Neither takes a status twice. The second waits for the end. */
bool child_is_running(struct child *child);
void child_wait(struct child *child);

/* The exit status, or STATUS_FAILED if a signal ended it. */
int child_exit_status(const struct child *child);

/* Signals an independent child, and what it has started in its session. */
void child_signal_all(const struct child *child, int number);

/* Asks it to end, and kills it if it has not within a second. */
void child_stop(struct child *child);

#endif

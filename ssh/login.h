/*
 * One login for all that follows: an ssh that runs no command, and is the master of the sessions.
 * So it is known whether the key forces a command before one runs, and no password is asked twice.
 */
#ifndef SSH_LOGIN_H
#define SSH_LOGIN_H

#include <sys/un.h>

#include "ssh/file.h"
#include "ssh/request.h"
#include "ssh/transcript.h"
#include "ssh/waiter.h"

enum {
    LOGIN_PATH_SIZE = sizeof(struct sockaddr_un){0}.sun_path,
};

enum login_result {
    LOGIN_READY,
    LOGIN_FAILED,     /* ssh has said why, or a signal came */
    LOGIN_IMPOSSIBLE, /* nothing was tried */
};

struct login {
    const struct request *request;
    struct waiter *waiter;
    struct child master;
    struct file errors;
    struct fifo lines;
    struct transcript transcript;
    char socket[LOGIN_PATH_SIZE]; /* empty if the master is the user's own */
};

/* Close it whatever the result. `reason` is set for LOGIN_IMPOSSIBLE. */
enum login_result login_open(struct login *login, const struct request *request,
                             struct waiter *waiter, struct error *reason);
void login_close(struct login *login);

/* Starts the user's command as ssh would, on this process's own input and output. */
bool login_start_plain(const struct login *login, struct child *child, struct error *error);

/* Starts another command, on three pipes. */
bool login_start_piped(const struct login *login, const char *command, struct child *child,
                       struct error *error);

/*
 * Whether the connection still stands. A plain session gives the command's status even if the
 * master was lost with output still to write.
 */
bool login_has_lasted(struct login *login);

/* After this, the sessions that run go on, and no other can start. */
void login_withdraw(struct login *login);

/* Takes the place of waiter_wait(), and passes on what the master says. */
bool login_wait(struct login *login);

#endif

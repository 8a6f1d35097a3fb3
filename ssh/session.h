/*
 * The session that asks the far host for retap-ssh. Until that greets, nothing is read or shown, so
 * the command can still run in another session. If something else runs, this is plain ssh.
 */
#ifndef SSH_SESSION_H
#define SSH_SESSION_H

#include "ssh/ferry.h"
#include "ssh/greeting.h"
#include "ssh/login.h"
#include "ssh/pump.h"

enum session_outcome {
    SESSION_WAITING,
    SESSION_GREETED, /* go on with session_hand_over() */
    SESSION_UNUSED,  /* the command has not run, and the input is unread */
    SESSION_OVER,    /* it was plain ssh to the end */
    SESSION_FAILED,  /* with an error, unless a signal came */
};

struct session {
    struct request *request;
    struct login *login;
    struct child ssh;
    struct pump input;
    struct pump output;
    struct pump errors;
    char mark[GREETING_MARK_SIZE];
    enum greeting_kind greeting;
    uint64_t deadline;
    bool released; /* what was held back is on its way */
    bool runs;     /* the command is known to run */
};

/* Close it whatever the outcome, which is never SESSION_WAITING. */
enum session_outcome session_open(struct session *session, struct request *request,
                                  struct login *login, struct error *error);

/* Gives up the files, so that a ferry can carry the command's input and output. */
struct ferry_files session_hand_over(struct session *session);

/* Takes the place of login_wait(), and passes on the command's standard error. */
bool session_wait(struct session *session);

/* Waits for ssh's end and its last words. False if a signal came. */
bool session_finish(struct session *session);

/* Ends ssh first, so that it takes no closed pipe for the input's end. */
void session_close(struct session *session);

#endif

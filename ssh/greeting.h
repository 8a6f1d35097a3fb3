/*
 * The command that asks the far shell for retap-ssh, and what may come back. It means the same in
 * sh, csh and fish, and runs the user's command itself where retap-ssh is missing.
 */
#ifndef SSH_GREETING_H
#define SSH_GREETING_H

#include "libre/base/wire.h"

#define GREETING_OPTION "--serve"
#define GREETING_SFTP "sftp" /* in place of a command's hexadecimal digits */

/* The line that follows the mark begins with one of these. */
#define GREETING_READY_WORD "ready"
#define GREETING_MISSING_WORD "missing"

enum {
    GREETING_MARK_LENGTH = 32,
    GREETING_MARK_SIZE = GREETING_MARK_LENGTH + 1,
};

enum greeting_kind {
    GREETING_NONE,
    GREETING_BEGUN,   /* a shell has taken the request; the answer's line is still to come */
    GREETING_READY,   /* retap-ssh waits for the mark, or runs the command on any other input */
    GREETING_MISSING, /* the shell runs the command, unless that is the subsystem */
    GREETING_DECLINED /* the command does not run */
};

struct greeting {
    enum greeting_kind kind;
    size_t start; /* of the mark's line in the output */
    size_t end;   /* of the answer's */
};

/* A fresh word that no output holds by chance. It is no secret. */
bool greeting_make_mark(char mark[GREETING_MARK_SIZE]);

/* For the caller to free, or NULL. A `command` of NULL is the subsystem sftp. */
char *greeting_request(const char *mark, const char *command);

/* The command from its digits, for the caller to free, or NULL. */
char *greeting_decode_command(const char *digits);

struct greeting greeting_find(struct re_bytes output, const char *mark);

/* Whether a session that ended without a greeting shows that it read the request and ran nothing.
 */
bool greeting_was_refused(struct re_bytes output, struct re_bytes errors, const char *mark,
                          int status);

#endif

/*
 * What ssh writes on standard error while it logs in. With TRANSCRIPT_OPTION that includes the
 * options of the accepted key, which sshd sends as a debug message.
 */
#ifndef SSH_TRANSCRIPT_H
#define SSH_TRANSCRIPT_H

#include <stdio.h>

#include "libre/base/wire.h"

#define TRANSCRIPT_OPTION                                                                          \
    "LogVerbose=*:ssh_packet_read_poll_seqnr():*,*:ssh_userauth2():*,*:input_userauth_pk_ok():*"

struct transcript {
    bool verbose; /* the user wants every line */
    bool quiet;
    bool used_key;
    unsigned accepted_keys;
    bool has_certificate;
    bool key_is_known;
    bool key_forces_command;
};

/* Notes what a line tells, and prints what ssh would have printed without the option. */
void transcript_read_line(struct transcript *transcript, struct re_bytes line, FILE *out);

#endif

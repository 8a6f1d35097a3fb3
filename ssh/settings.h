/* What ssh makes of its command line and its files, as `ssh -G` prints it. */
#ifndef SSH_SETTINGS_H
#define SSH_SETTINGS_H

#include <stdbool.h>

struct settings {
    const char *hostname;
    int family;
    bool carries_data;    /* no terminal, and nothing in the background */
    const char *obstacle; /* why the data must go through ssh all the same, or NULL */
    bool subsystem;
    bool no_input;
    bool shares_logins; /* a ControlPath is set */
    bool quiet;
    bool verbose;
};

/* Cuts up `text`, which must outlast the result. False if it names no host. */
bool settings_parse(char *text, struct settings *settings);

#endif

/* The end that the user starts. */
#ifndef SSH_CLIENT_H
#define SSH_CLIENT_H

/* Takes ssh's command line, and gives its exit status, or becomes ssh. */
int client_run(char **words);

#endif

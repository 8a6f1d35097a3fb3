/* The end that the far shell starts. It runs the command as the user who has logged in. */
#ifndef SSH_SERVER_H
#define SSH_SERVER_H

/* Takes the two words of the request, and ends as the command does. */
int server_run(const char *mark, const char *command_digits);

#endif

/* The terminal, taken over for a full-screen view and given back as it was. */
#ifndef CTL_TERMINAL_H
#define CTL_TERMINAL_H

#include <stdbool.h>
#include <termios.h>

#define TERMINAL_HOME "\033[H"
#define TERMINAL_CLEAR_LINE "\033[2K"
#define TERMINAL_CLEAR_BELOW "\033[J"

enum terminal_event {
    TERMINAL_TIMEOUT,
    TERMINAL_REDRAW,
    TERMINAL_QUIT,
};

struct terminal {
    int signals;
    bool has_keyboard;
    struct termios saved;
};

/* Returns false, having changed nothing, if standard output cannot show a full screen. */
bool terminal_open(struct terminal *terminal);
void terminal_close(struct terminal *terminal);

/* Leaves alone what standard output does not tell. */
void terminal_size(int *columns, int *lines);

/* Whether the user's locale is UTF-8. This sets LC_CTYPE. */
bool terminal_has_unicode(void);

/* Waits for a key or a signal. Ctrl-Z is handled here. */
enum terminal_event terminal_wait(struct terminal *terminal, int timeout_ms);

#endif

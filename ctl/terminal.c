#include "ctl/terminal.h"

#include <langinfo.h>
#include <locale.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <unistd.h>

/* The alternate screen, without a cursor and without wrapping. */
#define ENTER "\033[?1049h\033[?25l\033[?7l"
#define LEAVE "\033[?7h\033[?25h\033[?1049l"

static void enter(struct terminal *terminal)
{
    terminal->has_keyboard = tcgetattr(STDIN_FILENO, &terminal->saved) == 0;
    if (terminal->has_keyboard) {
        struct termios keys = terminal->saved;

        keys.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
        keys.c_cc[VMIN] = 1;
        keys.c_cc[VTIME] = 0;
        tcsetattr(STDIN_FILENO, TCSANOW, &keys);
    }
    fputs(ENTER, stdout);
}

static void leave(const struct terminal *terminal)
{
    fputs(LEAVE, stdout);
    fflush(stdout);
    if (terminal->has_keyboard)
        tcsetattr(STDIN_FILENO, TCSAFLUSH, &terminal->saved);
}

bool terminal_open(struct terminal *terminal)
{
    static const int handled[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP, SIGWINCH};
    const char *name = getenv("TERM");
    sigset_t signals;

    if (!isatty(STDOUT_FILENO) || (name && strcmp(name, "dumb") == 0))
        return false;
    sigemptyset(&signals);
    for (size_t i = 0; i < sizeof handled / sizeof handled[0]; i++)
        sigaddset(&signals, handled[i]);
    terminal->signals = signalfd(-1, &signals, SFD_CLOEXEC);
    if (terminal->signals < 0)
        return false;
    sigprocmask(SIG_BLOCK, &signals, NULL);
    setvbuf(stdout, NULL, _IOFBF, 0); /* a screen goes out in few writes, and does not flicker */
    enter(terminal);
    return true;
}

void terminal_close(struct terminal *terminal)
{
    leave(terminal);
    close(terminal->signals);
}

void terminal_size(int *columns, int *lines)
{
    struct winsize size;

    if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) != 0)
        return;
    if (size.ws_col > 0)
        *columns = size.ws_col;
    if (size.ws_row > 0)
        *lines = size.ws_row;
}

bool terminal_has_unicode(void)
{
    return setlocale(LC_CTYPE, "") && strcmp(nl_langinfo(CODESET), "UTF-8") == 0;
}

static enum terminal_event take_signal(struct terminal *terminal)
{
    struct signalfd_siginfo signal;

    if (read(terminal->signals, &signal, sizeof signal) != sizeof signal)
        return TERMINAL_QUIT;
    if (signal.ssi_signo != SIGTSTP)
        return signal.ssi_signo == SIGWINCH ? TERMINAL_REDRAW : TERMINAL_QUIT;
    leave(terminal);
    raise(SIGSTOP);
    enter(terminal);
    return TERMINAL_REDRAW;
}

enum terminal_event terminal_wait(struct terminal *terminal, int timeout_ms)
{
    struct pollfd sources[] = {
        {.fd = terminal->signals, .events = POLLIN},
        {.fd = terminal->has_keyboard ? STDIN_FILENO : -1, .events = POLLIN},
    };
    char key;

    if (poll(sources, 2, timeout_ms) <= 0)
        return TERMINAL_TIMEOUT;
    if (sources[0].revents)
        return take_signal(terminal);
    if (read(STDIN_FILENO, &key, 1) != 1 || key == 'q' || key == 'Q')
        return TERMINAL_QUIT;
    return TERMINAL_REDRAW;
}

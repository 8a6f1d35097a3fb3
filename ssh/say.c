#include "ssh/say.h"

#include "common/error.h"
#include "common/printable.h"

void say(const char *format, ...)
{
    struct error line;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(line.text, sizeof line.text, format, arguments);
    va_end(arguments);
    printable_force(line.text);
    fprintf(stderr, "retap-ssh: %s\n", line.text);
}

void say_plain(bool *quiet, const char *reason)
{
    if (!*quiet)
        say("using plain ssh: %s", reason);
    *quiet = true;
}

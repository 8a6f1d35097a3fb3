#include "ctl/analyze/source.h"

#include <stdarg.h>
#include <stdio.h>

#include "ctl/command.h"

void source_warn(struct source *source, const char *format, ...)
{
    struct error warning;
    va_list arguments;

    source->incomplete = true;
    if (source->quiet)
        return;
    va_start(arguments, format);
    vsnprintf(warning.text, sizeof warning.text, format, arguments);
    va_end(arguments);
    progress_erase(source->progress);
    command_fail("warning: %s", warning.text);
}

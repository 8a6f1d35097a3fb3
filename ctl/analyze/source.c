#include "ctl/analyze/source.h"

#include <stdarg.h>
#include <stdio.h>

#include "ctl/command.h"

__attribute__((format(printf, 2, 0))) static void warn(struct source *source, const char *format,
                                                       va_list arguments)
{
    struct error warning;

    if (source->quiet)
        return;
    vsnprintf(warning.text, sizeof warning.text, format, arguments);
    progress_erase(source->progress);
    command_warn("%s", warning.text);
}

void source_warn(struct source *source, const char *format, ...)
{
    va_list arguments;

    source->incomplete = true;
    va_start(arguments, format);
    warn(source, format, arguments);
    va_end(arguments);
}

void source_advise(struct source *source, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    warn(source, format, arguments);
    va_end(arguments);
}

#include "common/config_notes.h"

#include <stdarg.h>

__attribute__((format(printf, 4, 0))) static void note(const struct config *config,
                                                       struct config_place place,
                                                       struct error *message, const char *format,
                                                       va_list arguments)
{
    struct error cause;

    vsnprintf(cause.text, sizeof cause.text, format, arguments);
    error_set(message, "%s:%u: %s", config->files[place.file], place.line, cause.text);
}

bool config_refuse(const struct config *config, struct config_place place, struct error *error,
                   const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    note(config, place, error, format, arguments);
    va_end(arguments);
    return false;
}

void config_warn(struct config *config, struct config_place place, const char *format, ...)
{
    va_list arguments;

    if (config->warning_count == CONFIG_WARNINGS_MAX)
        return;
    va_start(arguments, format);
    note(config, place, &config->warnings[config->warning_count++], format, arguments);
    va_end(arguments);
}

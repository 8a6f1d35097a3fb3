#include "ctl/human.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#define NEARLY_ALL 0.999 /* a part is never rounded up to the whole */

enum {
    MINUTE = 60,
    HOUR = 60 * MINUTE,
    DAY = 24 * HOUR,
};

/* Three significant digits, in the first unit that needs no more. */
static struct human scaled(double value, double step, const char *const *units)
{
    struct human human;
    int decimals = 0;

    for (; value >= 999.5 && units[1]; units++) {
        value /= step;
        decimals = value < 9.995 ? 2 : value < 99.95 ? 1 : 0;
    }
    snprintf(human.text, sizeof human.text, "%.*f %s", decimals, value, *units);
    return human;
}

struct human human_bytes(double bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB", NULL};

    return scaled(bytes, 1024, units);
}

struct human human_rate(double bytes_per_second)
{
    static const char *const units[] = {"bit/s", "kbit/s", "Mbit/s", "Gbit/s", "Tbit/s", NULL};

    return scaled(8 * bytes_per_second, 1000, units);
}

struct human human_duration(double seconds)
{
    unsigned whole = seconds <= 0 ? 0 : seconds < ~0U ? (unsigned)seconds : ~0U;
    struct human human;

    if (whole >= DAY)
        snprintf(human.text, sizeof human.text, "%u d %u h", whole / DAY, whole % DAY / HOUR);
    else if (whole >= HOUR)
        snprintf(human.text, sizeof human.text, "%u h %u min", whole / HOUR, whole % HOUR / MINUTE);
    else if (whole >= MINUTE)
        snprintf(human.text, sizeof human.text, "%u min %u s", whole / MINUTE, whole % MINUTE);
    else
        snprintf(human.text, sizeof human.text, "%u s", whole);
    return human;
}

struct human human_delay(double milliseconds)
{
    struct human human;

    snprintf(human.text, sizeof human.text, "%.*f ms", milliseconds < 9.95 ? 1 : 0, milliseconds);
    return human;
}

struct human human_share(double share)
{
    struct human human;

    snprintf(human.text, sizeof human.text, "%.1f%%",
             100 * (share < 1 ? MIN(share, NEARLY_ALL) : share));
    return human;
}

struct phrase human_phrase(const char *format, ...)
{
    struct phrase phrase;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(phrase.text, sizeof phrase.text, format, arguments);
    va_end(arguments);
    return phrase;
}

struct phrase human_count(double count, const char *noun)
{
    return human_phrase("%.0f %s%s", count, noun, count == 1 ? "" : "s");
}

struct phrase human_with_count(struct phrase text, double count, const char *noun, const char *verb)
{
    if (count == 0)
        return text;
    return human_phrase("%s, %s %s", text.text, human_count(count, noun).text, verb);
}

const struct palette *human_palette(FILE *out)
{
    static const struct palette colours = {"\033[1m", "\033[32m", "\033[33m", "\033[31m",
                                           "\033[0m"};
    static const struct palette none = {"", "", "", "", ""};
    const char *refused = getenv("NO_COLOR");
    const char *terminal = getenv("TERM");

    if ((refused && refused[0]) || (terminal && strcmp(terminal, "dumb") == 0))
        return &none;
    return isatty(fileno(out)) ? &colours : &none;
}

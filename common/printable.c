#include "common/printable.h"

#include <stddef.h>
#include <stdint.h>

enum {
    LINE_SIZE = 1024,
};

/* The length of the printable character at `at`, or 0 if there is none. */
static size_t character_length(const uint8_t *at)
{
    /* Below these lie the control characters and the overlong forms. */
    static const uint32_t least[] = {0, 0x20, 0xa0, 0x800, 0x10000};
    size_t length = at[0] >= 0xf0 ? 4 : at[0] >= 0xe0 ? 3 : at[0] >= 0xc0 ? 2 : 1;
    uint32_t point = length == 1 ? at[0] : at[0] & (0xffU >> length);

    if (length == 1 && point >= 0x7f)
        return 0;
    for (size_t i = 1; i < length; i++) {
        if ((at[i] & 0xc0) != 0x80)
            return 0;
        point = point << 6 | (at[i] & 0x3fU);
    }
    if (point < least[length] || point > 0x10ffff || (point >= 0xd800 && point <= 0xdfff))
        return 0;
    return length;
}

void printable_force(char *text)
{
    while (*text) {
        size_t length = character_length((const uint8_t *)text);

        if (length == 0)
            *text++ = '?';
        text += length;
    }
}

void printable_vprint(FILE *out, const char *format, va_list arguments)
{
    char line[LINE_SIZE];

    vsnprintf(line, sizeof line, format, arguments);
    printable_force(line);
    fputs(line, out);
}

void printable_print(FILE *out, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    printable_vprint(out, format, arguments);
    va_end(arguments);
}

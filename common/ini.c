#include "common/ini.h"

#include <string.h>

#include "common/text.h"

static bool is_quote(char character)
{
    return character == '"' || character == '\'';
}

/* A quote counts only at the start of a word, so that an apostrophe within one stays text. */
static bool cut_comment(char *text, struct ini_line *line, struct error *error)
{
    for (char *at = text; *at; at++) {
        if (strchr(INI_COMMENT_MARKS, *at)) {
            *at = '\0';
            line->comment = at + 1;
            break;
        }
        if (is_quote(*at) && (at == text || strchr(" \t=,", at[-1]))) {
            at = strchr(at + 1, *at);
            if (!at)
                return error_set(error, "a quote is not closed");
        }
    }
    return true;
}

static char *unquote(char *value)
{
    char *close = is_quote(value[0]) ? strchr(value + 1, value[0]) : NULL;

    if (!close || close[1] != '\0')
        return value;
    *close = '\0';
    return value + 1;
}

static bool parse_section(char *text, struct ini_line *line, struct error *error)
{
    char *close = strchr(text, ']');

    if (!close)
        return error_set(error, "this section lacks its closing ']'");
    if (close[1] != '\0')
        return error_set(error, "text follows the section's ']'; give it a line of its own");
    *close = '\0';
    line->kind = INI_SECTION;
    line->key = text_trim(text + 1);

    char *rest = line->key + strcspn(line->key, " \t");

    if (*rest)
        *rest++ = '\0';
    line->value = unquote(text_trim(rest));
    return true;
}

bool ini_parse(char *text, struct ini_line *line, struct error *error)
{
    *line = (struct ini_line){.kind = INI_BLANK};
    if (!cut_comment(text, line, error))
        return false;
    text = text_trim(text);
    if (text[0] == '\0')
        return true;
    if (text[0] == '[')
        return parse_section(text, line, error);

    char *equals = strchr(text, '=');

    if (!equals || equals == text)
        return error_set(error, "expected 'key = value', a [section] or a comment");
    *equals = '\0';
    line->kind = INI_SETTING;
    line->key = text_trim(text);
    line->value = unquote(text_trim(equals + 1));
    return true;
}

bool ini_can_hold(const char *value)
{
    return !strchr(value, '"') || !strchr(value, '\'');
}

void ini_print_value(const char *value, FILE *out)
{
    const char *quote = strchr(value, '"')                         ? "'"
                        : strpbrk(value, INI_COMMENT_MARKS "' \t") ? "\""
                                                                   : "";

    fprintf(out, "%s%s%s", quote, value, quote);
}

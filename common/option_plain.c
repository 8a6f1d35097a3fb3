/* The option types for words, numbers, paths and keys. */
#include "common/option_types.h"

#include <ctype.h>
#include <string.h>

#include "common/ini.h"
#include "common/key.h"
#include "common/printable.h"

static int find_word(const char *const *words, const char *text)
{
    for (int i = 0; words[i]; i++) {
        if (strcasecmp(words[i], text) == 0)
            return i;
    }
    return -1;
}

static bool parse_flag(const struct option_key *key, const char *text, void *field,
                       struct error *error)
{
    static const char *const pairs[] = {"no", "yes", "false", "true", "off", "on", "0", "1", NULL};
    int index = find_word(pairs, text);

    (void)key;
    *(bool *)field = index % 2 == 1;
    return index >= 0 || error_set(error, "expected yes or no");
}

static void print_flag(const struct option_key *key, const void *field, size_t index, FILE *out)
{
    (void)key, (void)index;
    fputs(*(const bool *)field ? "yes" : "no", out);
}

static bool parse_choice(const struct option_key *key, const char *text, void *field,
                         struct error *error)
{
    int index = find_word(key->choices, text);
    char list[sizeof error->text] = "";

    if (index >= 0) {
        *(unsigned *)field = (unsigned)index;
        return true;
    }
    for (size_t i = 0; key->choices[i]; i++) {
        const char *separator = i == 0 ? "" : key->choices[i + 1] ? ", " : " or ";
        size_t used = strlen(list);

        snprintf(list + used, sizeof list - used, "%s%s", separator, key->choices[i]);
    }
    return error_set(error, "expected %s", list);
}

static void print_choice(const struct option_key *key, const void *field, size_t index, FILE *out)
{
    (void)index;
    fputs(key->choices[*(const unsigned *)field], out);
}

static bool parse_number(const struct option_key *key, const char *text, void *field,
                         struct error *error)
{
    char least[QUANTITY_TEXT_SIZE];
    char most[QUANTITY_TEXT_SIZE];
    uint64_t value;

    if (!quantity_parse(key->quantity, text, &value) || value < key->least || value > key->most)
        return error_set(error, "expected a value from %s to %s",
                         quantity_format(key->quantity, key->least, least),
                         quantity_format(key->quantity, key->most, most));
    if (key->addressable && value > key->addressable)
        return error_set(error, "a 32-bit program cannot address more than %s; give less",
                         quantity_format(key->quantity, key->addressable, most));
    if (key->size == sizeof(uint64_t))
        *(uint64_t *)field = value;
    else
        *(uint32_t *)field = (uint32_t)value;
    return true;
}

static void print_number(const struct option_key *key, const void *field, size_t index, FILE *out)
{
    bool wide = key->size == sizeof(uint64_t);
    uint64_t value = wide ? *(const uint64_t *)field : *(const uint32_t *)field;
    char text[QUANTITY_TEXT_SIZE];

    (void)index;
    fputs(quantity_format(key->quantity, value, text), out);
}

/* Names reach paths, logs, metrics and command lines, and are harmless in all of them. */
static bool parse_name(const struct option_key *key, const char *text, void *field,
                       struct error *error)
{
    size_t length = 0;

    while (isalnum((unsigned char)text[length]) || (text[length] && strchr("._-", text[length])))
        length++;
    if (length == 0 || length >= key->size || text[length] || strchr(".-", text[0]))
        return error_set(error,
                         "expected up to %zu letters, digits, '_', '.' and '-', "
                         "with no '.' or '-' first",
                         key->size - 1);
    memcpy(field, text, length + 1);
    return true;
}

static bool parse_path(const struct option_key *key, const char *text, void *field,
                       struct error *error)
{
    size_t length = strlen(text);

    if (length >= key->size)
        return error_set(error, "expected a path of up to %zu bytes", key->size - 1);
    memcpy(field, text, length + 1);
    printable_force(field);
    if (strcmp(field, text) != 0 || !ini_can_hold(text))
        return error_set(error, "expected a path in UTF-8, with no control character and "
                                "one kind of quote at most");
    return true;
}

static void print_text(const struct option_key *key, const void *field, size_t index, FILE *out)
{
    (void)key, (void)index;
    ini_print_value(field, out);
}

static bool parse_key(const struct option_key *key, const char *text, void *field,
                      struct error *error)
{
    struct public_key *public_key = field;

    (void)key;
    return key_parse(text, strlen(text), public_key->bytes) ||
           error_set(error, "expected the %d characters that 'retapctl pubkey' prints",
                     KEY_TEXT_SIZE - 1);
}

static void print_key(const struct option_key *key, const void *field, size_t index, FILE *out)
{
    const struct public_key *public_key = field;
    char text[KEY_TEXT_SIZE];

    (void)key, (void)index;
    key_format(public_key->bytes, text);
    fputs(text, out);
}

const struct option_type option_flag = {parse_flag, print_flag, NULL};
const struct option_type option_choice = {parse_choice, print_choice, NULL};
const struct option_type option_number = {parse_number, print_number, NULL};
const struct option_type option_name = {parse_name, print_text, NULL};
const struct option_type option_path = {parse_path, print_text, NULL};
const struct option_type option_public_key = {parse_key, print_key, NULL};

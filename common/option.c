#include "common/option.h"

#include <ctype.h>
#include <inttypes.h>
#include <limits.h>
#include <string.h>
#include <sys/param.h>

enum {
    FOLDED_SIZE = 32, /* longer than any key's name */
    WORD_SIZE = 128,  /* of a list's item without spaces */
    SLIPS_MAX = 3,    /* in a name that is still taken for a near miss */
    LETTERS_PER_SLIP = 3,
};

#define LIST_SEPARATORS ", \t\"'"

static size_t fold(const char *name, char folded[FOLDED_SIZE])
{
    size_t length = 0;

    for (; *name && length < FOLDED_SIZE - 1; name++) {
        if (!strchr("-_ \t", *name))
            folded[length++] = (char)tolower((unsigned char)*name);
    }
    folded[length] = '\0';
    return length;
}

bool option_same_name(const char *one, const char *other)
{
    char one_folded[FOLDED_SIZE];
    char other_folded[FOLDED_SIZE];

    fold(one, one_folded);
    fold(other, other_folded);
    return strcmp(one_folded, other_folded) == 0;
}

const struct option_key *option_find(const struct option_key *keys, const char *name)
{
    for (const struct option_key *key = keys; key->name; key++) {
        if (option_same_name(key->name, name))
            return key;
    }
    return NULL;
}

/* The fewest insertions, deletions, replacements and swaps of neighbours that turn a into b. */
static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    size_t cost[FOLDED_SIZE][FOLDED_SIZE];

    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            size_t best = i + j;

            if (i > 0 && j > 0) {
                best = MIN(cost[i - 1][j], cost[i][j - 1]) + 1;
                best = MIN(best, cost[i - 1][j - 1] + (a[i - 1] != b[j - 1]));
            }
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                best = MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    }
    return cost[a_length][b_length];
}

size_t option_slips(const char *name, const char *known)
{
    char name_folded[FOLDED_SIZE];
    char known_folded[FOLDED_SIZE];
    size_t name_length = fold(name, name_folded);
    size_t known_length = fold(known, known_folded);
    size_t slips = edit_distance(name_folded, name_length, known_folded, known_length);

    if (slips > SLIPS_MAX || LETTERS_PER_SLIP * slips > MAX(name_length, known_length))
        return SIZE_MAX;
    return slips;
}

const struct option_key *option_nearest(const struct option_key *keys, const char *name)
{
    const struct option_key *nearest = NULL;
    size_t least = SIZE_MAX;

    for (const struct option_key *key = keys; key->name; key++) {
        size_t slips = option_slips(name, key->name);

        if (slips < least) {
            least = slips;
            nearest = key;
        }
    }
    return nearest;
}

static bool parse_one(const struct option_key *key, const char *text, void *field,
                      struct error *error)
{
    struct error cause;

    if (key->type->parse(key, text, field, &cause))
        return true;
    if (key->zero && !key->type->count)
        return error_set(error, "%s = %.64s: %s, or '%s'", key->name, text, cause.text, key->zero);
    return error_set(error, "%s = %.64s: %s", key->name, text, cause.text);
}

/* `text` begins with an item. */
static size_t item_length(const struct option_key *key, const char *text)
{
    size_t length = strcspn(text, key->spaced ? "," : LIST_SEPARATORS);

    while (strchr(LIST_SEPARATORS, text[length - 1]))
        length--;
    return length;
}

static bool parse_list(const struct option_key *key, const char *value, void *field,
                       struct error *error)
{
    while (*(value += strspn(value, LIST_SEPARATORS))) {
        size_t length = item_length(key, value);
        char item[PATH_MAX];

        if (key->type->count(field) == key->most)
            return error_set(error, "%s has more than the limit of %" PRIu64 " items", key->name,
                             key->most);
        if (length >= (key->spaced ? sizeof item : WORD_SIZE))
            return error_set(error, "%s = %.64s...: this item is too long", key->name, value);
        memcpy(item, value, length);
        item[length] = '\0';
        if (!parse_one(key, item, field, error))
            return false;
        value += length;
    }
    return true;
}

bool option_parse(const struct option_key *key, const char *value, void *owner, struct error *error)
{
    void *field = (char *)owner + key->offset;
    bool zero = key->zero && strcasecmp(value, key->zero) == 0;

    if (value[0] == '\0')
        return error_set(error, "%s has no value; give one, or remove the line", key->name);
    if (key->type->count)
        return zero || parse_list(key, value, field, error);

    /* Also the bytes that a parser leaves alone, so that equal values compare equal. */
    memset(field, 0, key->size);
    return zero || parse_one(key, value, field, error);
}

bool option_is_set(const struct option_key *key, const void *owner)
{
    const char *field = (const char *)owner + key->offset;

    if (key->type->count)
        return key->type->count(field) > 0;
    for (size_t i = 0; i < key->size; i++) {
        if (field[i] != 0)
            return true;
    }
    return false;
}

void option_print(const struct option_key *key, const void *owner, FILE *out)
{
    const char *field = (const char *)owner + key->offset;
    size_t count =
        key->type->count ? key->type->count(field) : !key->zero || option_is_set(key, owner);

    if (count == 0)
        fprintf(out, "%s = %s\n", key->name, key->zero);
    for (size_t i = 0; i < count; i++) {
        fprintf(out, "%s = ", key->name);
        key->type->print(key, field, i, out);
        fputc('\n', out);
    }
}

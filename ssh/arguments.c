#include "ssh/arguments.h"

#include <string.h>

/* Any other letter is unknown, or asks for something else than to run a command. */
#define FLAGS "246ACKTXYagknqstvxy"
#define WITH_VALUE "BDEFIJLPRSbceilmopw"

static bool is_one_of(char letter, const char *letters)
{
    return letter != '\0' && strchr(letters, letter) != NULL;
}

/* Takes a word such as "-vp22", and its value if that is the next word. */
static enum arguments_verdict take_option(char *const **words, struct arguments *arguments)
{
    for (const char *letter = *(*words)++ + 1; *letter != '\0'; letter++) {
        if (arguments->option_count == ARGUMENTS_OPTIONS_MAX)
            return ARGUMENTS_TOO_LONG;

        struct ssh_option *option = &arguments->options[arguments->option_count++];

        *option = (struct ssh_option){.flag = {'-', *letter}};
        if (is_one_of(*letter, WITH_VALUE)) {
            option->value = letter[1] != '\0' ? letter + 1 : *(*words)++;
            return option->value ? ARGUMENTS_COMMAND : ARGUMENTS_OTHER;
        }
        if (!is_one_of(*letter, FLAGS))
            return ARGUMENTS_OTHER;
    }
    return ARGUMENTS_COMMAND;
}

static enum arguments_verdict join_command(char *const *words, char command[ARGUMENTS_COMMAND_MAX])
{
    size_t length = 0;

    for (; *words; words++) {
        size_t size = strlen(*words) + 1;

        if (size > ARGUMENTS_COMMAND_MAX - length)
            return ARGUMENTS_TOO_LONG;
        if (length > 0)
            command[length - 1] = ' ';
        memcpy(command + length, *words, size);
        length += size;
    }
    return length > 1 ? ARGUMENTS_COMMAND : ARGUMENTS_OTHER;
}

/* As in ssh, options may also stand between the host and the command. */
enum arguments_verdict arguments_parse(char *const *words, struct arguments *arguments)
{
    enum arguments_verdict verdict = ARGUMENTS_COMMAND;
    bool options_ended = false;

    arguments->option_count = 0;
    arguments->host = NULL;
    while (verdict == ARGUMENTS_COMMAND && *words) {
        const char *word = *words;

        if (!options_ended && strcmp(word, "--") == 0) {
            options_ended = true;
            words++;
        } else if (!options_ended && word[0] == '-' && word[1] != '\0') {
            verdict = take_option(&words, arguments);
        } else if (!arguments->host) {
            arguments->host = *words++;
        } else {
            return join_command(words, arguments->command);
        }
    }
    return verdict == ARGUMENTS_TOO_LONG ? verdict : ARGUMENTS_OTHER;
}

bool arguments_have(const struct arguments *arguments, const char *letters)
{
    for (size_t i = 0; i < arguments->option_count; i++) {
        if (is_one_of(arguments->options[i].flag[1], letters))
            return true;
    }
    return false;
}

/* Of two -o for one key ssh takes the first, and of two -S the last. */
void arguments_compose(const struct arguments *arguments, const struct variation *variation,
                       const char *words[ARGUMENTS_WORDS_MAX])
{
    *words++ = "ssh";
    for (const char *const *own = variation->options; own && *own; own++)
        *words++ = *own;
    for (size_t i = 0; i < arguments->option_count; i++) {
        const struct ssh_option *option = &arguments->options[i];

        if (variation->without && is_one_of(option->flag[1], variation->without))
            continue;
        *words++ = option->flag;
        if (option->value)
            *words++ = option->value;
    }
    if (variation->socket) {
        *words++ = "-S";
        *words++ = variation->socket;
    }
    *words++ = "--";
    *words++ = arguments->host;
    *words++ = variation->command ? variation->command : arguments->command;
    *words = NULL;
}

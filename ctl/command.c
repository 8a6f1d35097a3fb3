#include "ctl/command.h"

#include <getopt.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/printable.h"

enum {
    OPTIONS_MAX = 32,
    OPTION_FIRST = 256, /* getopt's code for a command's first option: past every letter */
};

__attribute__((format(printf, 1, 0))) static void complain(const char *format, va_list arguments)
{
    fputs("retapctl: ", stderr);
    printable_vprint(stderr, format, arguments);
}

void command_warn(const char *format, ...)
{
    va_list arguments;

    fputs("retapctl: warning: ", stderr);
    va_start(arguments, format);
    printable_vprint(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
}

int command_fail(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    complain(format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    return COMMAND_FAILED;
}

int command_misuse(const char *name, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    complain(format, arguments);
    va_end(arguments);
    fprintf(stderr, "; see 'retapctl %s%s--help'\n", name ? name : "", name ? " " : "");
    return COMMAND_MISUSED;
}

/* A pasted command may repeat what the user has typed already. */
static void set_value(const char *command, const struct command_option *option, const char *value)
{
    if (*option->value && strcmp(*option->value, value) != 0)
        exit(command_misuse(command, "--%s is given twice", option->name));
    *option->value = value;
}

static void take_option(const struct command_syntax *syntax, int code, char **argv)
{
    if (code == 'h' || code == 'V') {
        fputs(code == 'h' ? syntax->help : "retapctl " PACKAGE_VERSION "\n", stdout);
        exit(fflush(stdout) == 0 ? COMMAND_DONE : COMMAND_FAILED);
    }
    if (code == ':')
        exit(command_misuse(syntax->name, "%s needs a value", argv[optind - 1]));
    if (code == '?' && optopt > 0 && optopt < OPTION_FIRST)
        exit(command_misuse(syntax->name, "unknown option -%c", optopt));
    if (code == '?' || !syntax->options)
        exit(command_misuse(syntax->name, "unknown option %s", argv[optind - 1]));

    const struct command_option *option = &syntax->options[code - OPTION_FIRST];

    if (option->flag)
        *option->flag = true;
    else
        set_value(syntax->name, option, optarg);
}

char **command_parse(const struct command_syntax *syntax, int argc, char **argv)
{
    struct option table[OPTIONS_MAX + 3] = {
        {"help", no_argument, NULL, 'h'},
        {"version", no_argument, NULL, 'V'},
    };
    int code;

    for (int i = 0; i < OPTIONS_MAX && syntax->options && syntax->options[i].name; i++) {
        table[i + 2].name = syntax->options[i].name;
        table[i + 2].has_arg = syntax->options[i].value ? required_argument : no_argument;
        table[i + 2].val = OPTION_FIRST + i;
    }
    optind = 0;
    while ((code = getopt_long(argc, argv, syntax->name ? ":hV" : "+:hV", table, NULL)) != -1)
        take_option(syntax, code, argv);

    char **operands = argv + optind;
    int count = argc - optind;

    if (count < syntax->least_operands)
        exit(command_misuse(syntax->name, "%s is missing",
                            syntax->name ? "an argument" : "a command"));
    if (count > syntax->most_operands)
        exit(command_misuse(syntax->name, "unexpected argument '%s'",
                            operands[syntax->most_operands]));
    optind = 0; /* for whoever calls getopt next */
    return operands;
}

/* The option that `word` names, as --NAME or --NAME=VALUE, or NULL. */
static const struct command_option *find_option(const struct command_option *options,
                                                const char *word)
{
    if (strncmp(word, "--", 2) != 0)
        return NULL;
    word += 2;

    size_t length = strcspn(word, "=");

    for (; options->name; options++) {
        if (strlen(options->name) == length && strncmp(options->name, word, length) == 0)
            return options;
    }
    return NULL;
}

int command_extract(const struct command_option *options, char **words)
{
    bool only_operands = false;
    int count = 1;

    for (char **word = words + 1; *word; word++) {
        const struct command_option *option = only_operands ? NULL : find_option(options, *word);
        const char *equals = strchr(*word, '=');

        only_operands = only_operands || strcmp(*word, "--") == 0;
        if (!option)
            words[count++] = *word;
        else if (equals || word[1])
            set_value(NULL, option, equals ? equals + 1 : *++word);
        else
            exit(command_misuse(NULL, "%s needs a value", *word));
    }
    words[count] = NULL;
    return count;
}

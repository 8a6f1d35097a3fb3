/* retapctl: reads the options that choose a daemon, and hands over to a command. */
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "common/config.h"
#include "ctl/command.h"

struct command {
    const char *name;
    int (*run)(int argc, char **argv);                                 /* stands alone, or... */
    int (*run_on)(const struct target *target, int argc, char **argv); /* concerns one overlay */
    const char *summary;
};

static int help_main(const struct target *target, int argc, char **argv);

static const struct command commands[] = {
    {"init", NULL, init_main, "write a key and a configuration for a new overlay"},
    {"add-peer", NULL, add_peer_main, "add a peer to the configuration"},
    {"remove-peer", NULL, remove_peer_main, "remove a peer from the configuration"},
    {"section", NULL, section_main, "print this host's section for a roster of peers"},
    {"stats", NULL, stats_main, "show each peer's state, traffic and savings"},
    {"top", NULL, top_main, "watch rates, savings and the busiest flows"},
    {"metrics", NULL, metrics_main, "print the counters for Prometheus"},
    {"reload", NULL, reload_main, "apply the changed configuration"},
    {"flush", NULL, flush_main, "empty the cache"},
    {"analyze", analyze_main, NULL, "estimate what retap would save on captures or files"},
    {"genkey", genkey_main, NULL, "print a new private key"},
    {"pubkey", pubkey_main, NULL, "print the public key of a private key"},
    {"help", NULL, help_main, "show this text, or a command's"},
    {0},
};

static const char *help(void)
{
    static char text[2048];
    char *end =
        stpcpy(text, "Usage: retapctl [--interface NAME | --socket PATH] COMMAND [ARGUMENT...]\n"
                     "Sets up, watches and controls retap overlays.\n\nCommands:\n");

    for (const struct command *command = commands; command->name; command++)
        end += sprintf(end, "  %-13s%s\n", command->name, command->summary);
    stpcpy(end, "\nOptions, before or after the command:\n"
                "  --interface NAME  the overlay; not needed while there is only one\n"
                "  --socket PATH     the daemon's control socket\n"
                "  --help            this text, or after a command, that command's\n"
                "  --version         the version\n"
                "\nExit status: 0 done, 1 failed, 2 wrong usage. See retapctl(8).\n");
    return text;
}

static int run(const struct target *target, int argc, char **argv)
{
    for (const struct command *command = commands; command->name; command++) {
        if (strcmp(command->name, argv[0]) == 0)
            return command->run ? command->run(argc, argv) : command->run_on(target, argc, argv);
    }
    return command_misuse(NULL, "unknown command '%s'", argv[0]);
}

static int help_main(const struct target *target, int argc, char **argv)
{
    static const struct command_syntax syntax = {
        .name = "help",
        .help = "Usage: retapctl help [COMMAND]\n"
                "Lists the commands, or shows what one does and its options.\n",
        .most_operands = 1,
    };
    char *command = command_parse(&syntax, argc, argv)[0];

    if (command)
        return run(target, 2, (char *[]){command, "--help", NULL});
    fputs(help(), stdout);
    return COMMAND_DONE;
}

int main(int argc, char **argv)
{
    struct target target = {
        .config_directory = CONFIG_DIRECTORY,
        .run_directory = CONFIG_RUN_DIRECTORY,
    };
    const struct command_option options[] = {
        {"interface", .value = &target.interface},
        {"socket", .value = &target.socket},
        {0},
    };
    const struct command_syntax syntax = {NULL, help(), options, 1, INT_MAX};
    char **words = command_parse(&syntax, argc, argv);
    int count = command_extract(options, words);

    if (target.interface && target.socket)
        return command_misuse(NULL, "give --interface or --socket, not both");

    int status = run(&target, count, words);

    if (fflush(stdout) != 0 || ferror(stdout))
        return command_fail("cannot write to standard output: %s", strerror(errno));
    return status;
}

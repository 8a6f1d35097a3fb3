/* retapd's command line. */
#include <getopt.h>
#include <openssl/crypto.h>
#include <stdlib.h>

#include "common/printable.h"
#include "daemon/run.h"

enum {
    EXIT_USAGE = 2,
};

static const char help[] =
    "Usage: retapd [--check] --config FILE\n"
    "Runs one retap overlay in the foreground, and logs to standard error.\n"
    "\n"
    "  -c, --config FILE  the configuration; see retap.conf(5)\n"
    "      --check        print the effective settings and any warnings, or the error\n"
    "  -h, --help         print this help\n"
    "  -V, --version      print the version\n";

static const struct option options[] = {
    {"config", required_argument, NULL, 'c'},
    {"check", no_argument, NULL, 'k'},
    {"help", no_argument, NULL, 'h'},
    {"version", no_argument, NULL, 'V'},
    {0},
};

static int refuse_usage(const char *problem, const char *word)
{
    printable_print(stderr, "retapd: %s%s; see retapd --help", problem, word);
    fputc('\n', stderr);
    return EXIT_USAGE;
}

static int finish_output(void)
{
    if (fflush(stdout) == 0 && !ferror(stdout))
        return EXIT_SUCCESS;
    perror("retapd: cannot write the output");
    return EXIT_FAILURE;
}

static int use_file(const char *path, bool only_check)
{
    struct error error;
    struct config *config = config_load(path, NULL, &error);

    if (config != NULL && only_check) {
        config_print_warnings(config, "retapd");
        config_print_sources(config, stdout);
        config_print(config, stdout);
        config_free(config);
        return finish_output();
    }
    if (config != NULL && run_daemon(path, config, &error))
        return EXIT_SUCCESS;
    fprintf(stderr, "retapd: %s\n", error.text);
    return EXIT_FAILURE;
}

int main(int count, char **words)
{
    const char *path = NULL;
    bool only_check = false;

    /* A thread that the disk has held up may still use the library while the process exits. */
    OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, NULL);
    for (int option; (option = getopt_long(count, words, ":c:hV", options, NULL)) != -1;) {
        switch (option) {
        case 'c':
            path = optarg;
            break;
        case 'k':
            only_check = true;
            break;
        case 'h':
            fputs(help, stdout);
            return finish_output();
        case 'V':
            puts("retapd " PACKAGE_VERSION);
            return finish_output();
        case ':':
            return refuse_usage("a file must follow ", words[optind - 1]);
        default:
            return refuse_usage("unknown option ", words[optind - 1]);
        }
    }
    if (optind < count)
        return refuse_usage("unexpected argument ", words[optind]);
    if (path == NULL)
        return refuse_usage("--config FILE is missing", "");
    return use_file(path, only_check);
}

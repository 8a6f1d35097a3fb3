#include "ssh/request.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "ssh/say.h"
#include "ssh/transcript.h"

static bool is_another_program(const char *path)
{
    struct stat self;
    struct stat other;

    if (stat(path, &other) != 0 || !S_ISREG(other.st_mode) || access(path, X_OK) != 0)
        return false;
    return stat("/proc/self/exe", &self) != 0 || self.st_dev != other.st_dev ||
           self.st_ino != other.st_ino;
}

bool request_find_ssh(struct request *request)
{
    const char *folder = getenv("PATH");

    for (folder = folder ? folder : "/usr/bin:/bin";; folder++) {
        int length = (int)strcspn(folder, ":");

        snprintf(request->ssh, sizeof request->ssh, "%.*s%sssh", length, folder,
                 length > 0 ? "/" : "./");
        if (is_another_program(request->ssh))
            return true;
        folder += length;
        if (*folder == '\0')
            return false;
    }
}

bool request_start(const struct request *request, const struct variation *variation,
                   const enum child_stream streams[CHILD_STREAMS], struct child *child,
                   struct error *error)
{
    const char *words[ARGUMENTS_WORDS_MAX];
    struct child_plan plan = {.path = request->ssh, .words = words};

    arguments_compose(&request->arguments, variation, words);
    memcpy(plan.streams, streams, sizeof plan.streams);
    return child_start(child, &plan, error);
}

/* An ssh that is too old for the transcript fails here, as does a wrong option. */
static bool ask_for_settings(struct request *request)
{
    static const char *const options[] = {"-G", "-o", TRANSCRIPT_OPTION, NULL};
    static const enum child_stream streams[CHILD_STREAMS] = {[STDOUT_FILENO] = CHILD_PIPE};
    char *text = request->settings_text;
    struct error error;
    struct child ssh;
    size_t length = 0;

    if (!request_start(request, &(struct variation){.options = options}, streams, &ssh, &error))
        return false;

    int output = ssh.pipes[STDOUT_FILENO];

    fcntl(output, F_SETFL, 0);
    for (ssize_t got; (got = read(output, text + length, REQUEST_SETTINGS_MAX - length)) > 0;)
        length += (size_t)got;
    close(output);
    child_wait(&ssh);
    if (child_exit_status(&ssh) != 0 || length == REQUEST_SETTINGS_MAX)
        return false;
    text[length] = '\0';
    return settings_parse(text, &request->settings);
}

static bool is_unhindered(struct request *request, struct error *reason)
{
    const struct settings *settings = &request->settings;
    const struct arguments *arguments = &request->arguments;

    if (settings->obstacle)
        return error_set(reason, "%s", settings->obstacle);
    if (!route_to_host(settings->hostname, settings->family, &request->route))
        return error_set(reason, "no retap device leads to %s", settings->hostname);
    if (settings->subsystem && strcmp(arguments->command, "sftp") != 0)
        return error_set(reason, "the subsystem is not sftp");
    if (arguments_have(arguments, "Ey"))
        return error_set(reason, "-E and -y hide whether the key has a forced command");
    return terms_parse_ports(getenv(PORTS_VARIABLE), &request->ports, reason);
}

bool request_examine(struct request *request, char *const *words)
{
    enum arguments_verdict verdict = arguments_parse(words, &request->arguments);
    struct error reason;

    if (verdict == ARGUMENTS_TOO_LONG) {
        request->quiet = arguments_have(&request->arguments, "q");
        say_plain(&request->quiet, "the command line is too long");
    }
    if (verdict != ARGUMENTS_COMMAND || !ask_for_settings(request) ||
        !request->settings.carries_data)
        return false;
    request->quiet = request->settings.quiet;
    if (is_unhindered(request, &reason))
        return true;
    say_plain(&request->quiet, reason.text);
    return false;
}

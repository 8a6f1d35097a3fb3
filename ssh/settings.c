#include "ssh/settings.h"

#include <string.h>
#include <sys/socket.h>

/* `choices` is a list of words, each between spaces. */
static bool is_among(const char *word, const char *choices)
{
    size_t length = strlen(word);

    for (const char *at = choices; (at = strchr(at, ' ')) != NULL && at[1] != '\0'; at++) {
        if (strncmp(at + 1, word, length) == 0 && at[1 + length] == ' ')
            return true;
    }
    return false;
}

static bool is_on(const char *value)
{
    return !is_among(value, " no false none auto ");
}

static void take(struct settings *settings, const char *key, const char *value)
{
    if (strcmp(key, "hostname") == 0) {
        settings->hostname = value;
    } else if (strcmp(key, "addressfamily") == 0 && strcmp(value, "any") != 0) {
        settings->family = strcmp(value, "inet6") == 0 ? AF_INET6 : AF_INET;
    } else if (strcmp(key, "sessiontype") == 0) {
        settings->subsystem = strcmp(value, "subsystem") == 0;
        settings->carries_data &= strcmp(value, "none") != 0;
    } else if (is_among(key, " requesttty forkafterauthentication ")) {
        settings->carries_data &= !is_on(value);
    } else if (is_among(key, " proxyjump proxycommand ") && strcmp(value, "none") != 0) {
        settings->obstacle = "the host is reached through a proxy";
    } else if (is_among(key, " localforward remoteforward dynamicforward tunnel ") &&
               is_on(value)) {
        settings->obstacle = "it forwards ports; -o ClearAllForwardings=yes leaves them out";
    } else if (strcmp(key, "stdinnull") == 0) {
        settings->no_input = is_on(value);
    } else if (strcmp(key, "controlpath") == 0) {
        settings->shares_logins = strcmp(value, "none") != 0;
    } else if (strcmp(key, "loglevel") == 0) {
        settings->quiet = is_among(value, " SILENT QUIET FATAL ");
        settings->verbose = is_among(value, " VERBOSE DEBUG DEBUG1 DEBUG2 DEBUG3 ");
    }
}

bool settings_parse(char *text, struct settings *settings)
{
    *settings = (struct settings){.family = AF_UNSPEC, .carries_data = true};
    for (char *line; (line = strsep(&text, "\n")) != NULL;) {
        const char *key = strsep(&line, " ");

        if (line)
            take(settings, key, line);
    }
    return settings->hostname != NULL;
}

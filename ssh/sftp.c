#include "ssh/sftp.h"

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "common/filename.h"
#include "common/text.h"
#include "libre/base/util.h"

#define SPACE " \t"
#define INTERNAL "internal-sftp"

enum {
    LINE_SIZE = 4096,
    FILES_MAX = 64,
};

static const char *const usual_servers[] = {
    "/usr/lib/openssh/sftp-server", "/usr/libexec/openssh/sftp-server", "/usr/lib/ssh/sftp-server",
    "/usr/libexec/ssh/sftp-server", "/usr/libexec/sftp-server",
};

/* The files that are still to be read. sshd takes only one line for a subsystem, so order is moot.
 */
struct search {
    char folder[PATH_MAX];
    glob_t files;
    char found[LINE_SIZE];
};

char *sftp_config_value(char *line, const char *keyword)
{
    size_t length = strlen(keyword);

    line += strspn(line, SPACE);
    if (strncasecmp(line, keyword, length) != 0 || strspn(line + length, SPACE "=") == 0)
        return NULL;
    return text_trim(line + length + strspn(line + length, SPACE "="));
}

static void include(struct search *search, char *patterns)
{
    for (char *pattern; (pattern = strsep(&patterns, SPACE "\"")) != NULL && pattern[0] != '#';) {
        char path[2 * PATH_MAX];

        snprintf(path, sizeof path, "%s/%s", search->folder, pattern);
        if (pattern[0] != '\0')
            glob(pattern[0] == '/' ? pattern : path, GLOB_APPEND, NULL, &search->files);
    }
}

static void read_file(struct search *search, const char *path)
{
    FILE *file = fopen(path, "re");
    char line[LINE_SIZE];

    if (!file)
        return;
    while (search->found[0] == '\0' && fgets(line, sizeof line, file) &&
           !sftp_config_value(line, "Match")) {
        char *patterns = sftp_config_value(line, "Include");
        char *subsystem = sftp_config_value(line, "Subsystem");
        char *command = subsystem ? sftp_config_value(subsystem, "sftp") : NULL;

        if (patterns)
            include(search, patterns);
        if (command)
            snprintf(search->found, sizeof search->found, "%s", command);
    }
    fclose(file);
}

static char *usual_server_with(const char *options)
{
    char *command;

    for (size_t i = 0; i < RE_COUNT(usual_servers); i++) {
        if (access(usual_servers[i], X_OK) == 0)
            return asprintf(&command, "%s%s", usual_servers[i], options) < 0 ? NULL : command;
    }
    return NULL;
}

char *sftp_command(const char *config_path)
{
    struct search search = {0};

    filename_directory(config_path, search.folder);
    glob(config_path, 0, NULL, &search.files);
    for (size_t i = 0; i < RE_MIN(search.files.gl_pathc, FILES_MAX); i++)
        read_file(&search, search.files.gl_pathv[i]);
    globfree(&search.files);
    if (search.found[0] == '\0')
        return usual_server_with("");
    if (strncmp(search.found, INTERNAL, strlen(INTERNAL)) == 0)
        return usual_server_with(search.found + strlen(INTERNAL));
    return strdup(search.found);
}

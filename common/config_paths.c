#include "common/config_paths.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "common/filename.h"

static bool name_after_file(struct config *config, const char *path, struct error *error)
{
    char name[NAME_MAX + 1];

    snprintf(name, sizeof name, "%s", filename_base(path));

    char *suffix = strrchr(name, '.');

    if (suffix && strcasecmp(suffix, CONFIG_SUFFIX) == 0)
        *suffix = '\0';
    return config_set(config, "name", name, error) ||
           error_set(error, "'%s' cannot be a device's name; add a line such as 'name = retap0'",
                     name);
}

/* The unit can write only to the directory of its instance, which need not match the name. */
static void default_socket(struct config *config)
{
    const char *granted = getenv("RUNTIME_DIRECTORY");
    const char *parent = CONFIG_RUN_DIRECTORY "/";
    const char *instance = config->name;

    if (granted && strncmp(granted, parent, strlen(parent)) == 0)
        instance = granted + strlen(parent);
    snprintf(config->control_socket, sizeof config->control_socket, "%s%s/%s", parent, instance,
             CONFIG_SOCKET_NAME);
}

static bool make_absolute(struct config *config, const char *key, const char *value,
                          const char *path, struct error *error)
{
    char directory[PATH_MAX];
    char joined[2 * PATH_MAX];

    if (value[0] == '/')
        return true;
    if (!realpath(filename_directory(path, joined), directory))
        return error_set(error, "cannot find this file's directory for %s: %s", key,
                         strerror(errno));
    snprintf(joined, sizeof joined, "%s/%s", directory[1] ? directory : "", value);
    return config_set(config, key, joined, error);
}

bool config_paths_resolve(struct config *config, const char *path, const char **key,
                          struct error *error)
{
    *key = "name";
    if (!config->name[0] && !name_after_file(config, path, error))
        return false;

    *key = "control-socket";
    if (!config->control_socket[0])
        default_socket(config);
    if (!make_absolute(config, *key, config->control_socket, path, error))
        return false;

    *key = "private-key-file";
    if (!config->private_key_file[0])
        snprintf(config->private_key_file, sizeof config->private_key_file, "%s.key", config->name);
    return make_absolute(config, *key, config->private_key_file, path, error);
}

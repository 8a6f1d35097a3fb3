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

/*
 * The name of this overlay's directory below `parent`. The unit can write only to that of its
 * instance, which need not match the device's name, and which systemd gives in `variable`.
 */
static const char *instance_name(const struct config *config, const char *variable,
                                 const char *parent)
{
    const char *granted = getenv(variable);
    size_t length = strlen(parent);

    if (granted && strncmp(granted, parent, length) == 0 && granted[length] == '/')
        return granted + length + 1;
    return config->name;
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
        snprintf(
            config->control_socket, sizeof config->control_socket, "%s/%s/%s", CONFIG_RUN_DIRECTORY,
            instance_name(config, "RUNTIME_DIRECTORY", CONFIG_RUN_DIRECTORY), CONFIG_SOCKET_NAME);
    if (!make_absolute(config, *key, config->control_socket, path, error))
        return false;

    *key = "store-directory";
    if (!config->store_directory[0])
        snprintf(config->store_directory, sizeof config->store_directory, "%s/%s",
                 CONFIG_CACHE_DIRECTORY,
                 instance_name(config, "CACHE_DIRECTORY", CONFIG_CACHE_DIRECTORY));
    if (!make_absolute(config, *key, config->store_directory, path, error))
        return false;

    *key = "private-key-file";
    if (!config->private_key_file[0])
        snprintf(config->private_key_file, sizeof config->private_key_file, "%s.key", config->name);
    return make_absolute(config, *key, config->private_key_file, path, error);
}

#include "daemon/config_file.h"

#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/printable.h"

/* For the caller to free; NULL without memory. */
static char *canonical_text(const struct config *config)
{
    char *text = NULL;
    size_t length;
    FILE *out = open_memstream(&text, &length);

    if (out == NULL)
        return NULL;
    config_print(config, out);
    fclose(out);
    return text;
}

/* Comments and spelling make no difference. */
static bool differ(const struct config *one, const struct config *other)
{
    char *one_text = canonical_text(one);
    char *other_text = canonical_text(other);
    bool different = one_text != NULL && other_text != NULL && strcmp(one_text, other_text) != 0;

    free(one_text);
    free(other_text);
    return different;
}

/* A pipe gives its contents only once. */
static bool can_be_read_again(const char *path)
{
    struct stat status;

    return stat(path, &status) == 0 && S_ISREG(status.st_mode) && access(path, R_OK) == 0;
}

static json_t *write_report(const char *path, const char *state, const char *detail, json_t *peers)
{
    char text[CONFIG_PATH_SIZE];

    snprintf(text, sizeof text, "%s", path);
    printable_force(text);
    return json_pack("{s:s, s:s, s:s?, s:o?}", "path", text, "state", state, "detail", detail,
                     "peers", peers);
}

json_t *config_file_report(const struct overlay *overlay)
{
    char names[OVERLAY_NAMES_SIZE];
    const char *state = "applied";
    struct config *next;
    struct error error;
    json_t *peers;

    if (!can_be_read_again(overlay->path))
        return write_report(overlay->path, "unreadable", NULL, NULL);
    next = config_load(overlay->path, &overlay->peers.key, &error);
    if (next == NULL)
        return write_report(overlay->path, "refused", error.text, NULL);

    if (config_keep_fixed(next, overlay->config, names, sizeof names) > 0)
        state = "needs-restart";
    if (differ(next, overlay->config))
        state = "needs-reload";
    peers = json_integer((json_int_t)next->peer_count);
    config_free(next);
    return write_report(overlay->path, state, *names != '\0' ? names : NULL, peers);
}

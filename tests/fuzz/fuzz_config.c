/*
 * Any bytes as a configuration. What is accepted must print in a form that reads back the same.
 * Two form feeds begin another file for it to include: "1", then "2", and so on.
 */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/config.h"
#include "common/text.h"

#define MAIN "fuzz.conf"
#define SEPARATOR "\f\f"

static const char *const included[] = {"1", "2", "3"};
static const struct public_key own = {{1}}; /* so that no key file is opened */
static char folder[] = P_tmpdir "/retap-fuzz-XXXXXX";

static const char *path_of(const char *name)
{
    static char path[sizeof folder + sizeof MAIN];

    snprintf(path, sizeof path, "%s/%s", folder, name);
    return path;
}

static void remove_files(void)
{
    for (size_t i = 0; i < sizeof included / sizeof *included; i++)
        unlink(path_of(included[i]));
}

static void remove_folder(void)
{
    rmdir(folder);
}

int LLVMFuzzerInitialize(int *count, char ***words)
{
    (void)count, (void)words;
    if (!mkdtemp(folder))
        abort();
    return atexit(remove_folder);
}

static size_t part_size(const uint8_t *bytes, size_t size)
{
    const uint8_t *end = memmem(bytes, size, SEPARATOR, strlen(SEPARATOR));

    return end ? (size_t)(end - bytes) : size;
}

/* `bytes` begin with a separator, unless there are none. */
static void write_files(const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; size > 0 && i < sizeof included / sizeof *included; i++) {
        FILE *file = fopen(path_of(included[i]), "w");
        size_t length = part_size(bytes + strlen(SEPARATOR), size - strlen(SEPARATOR));

        if (!file)
            abort();
        fwrite(bytes + strlen(SEPARATOR), 1, length, file);
        fclose(file);
        bytes += strlen(SEPARATOR) + length;
        size -= strlen(SEPARATOR) + length;
    }
}

/* The host's other files are not the fuzzer's to read. */
static bool leaves_the_folder(const char *text)
{
    struct error ignored;
    struct config *config = config_parse_alone(text, path_of(MAIN), CONFIG_MAIN, &ignored);
    bool leaves = false;

    for (size_t i = 0; config && i < config->includes.count; i++)
        leaves |= config->includes.items[i][0] == '/' || strstr(config->includes.items[i], "..");
    config_free(config);
    return leaves;
}

/* Of an error or a warning: it names a file, and is one harmless line. */
static void check_message(const struct error *message)
{
    if (strncmp(message->text, folder, strlen(folder)) != 0 || strpbrk(message->text, "\n\033"))
        abort();
}

/* `owner` is the position of the peer whose list it is. */
static void check_names(const struct config *config, size_t owner, const struct config_names *names,
                        const uint16_t *positions, size_t count)
{
    if (count != names->count)
        abort();
    for (size_t i = 0; i < count; i++) {
        if (positions[i] >= config->peer_count || positions[i] == owner ||
            strcasecmp(config->peers[positions[i]].name, names->items[i]) != 0)
            abort();
    }
}

static void check_peer(const struct config *config, size_t position)
{
    const struct config_peer *peer = &config->peers[position];

    if (memcmp(&peer->public_key, &own, sizeof own) == 0 ||
        config_find_section(config, peer->name) != peer)
        abort();
    check_names(config, position, &peer->via_names, peer->via, peer->via_count);
    check_names(config, position, &peer->through_names, peer->through, peer->through_count);
}

/* Returns the canonical form for the caller to free, or NULL if the text is refused. */
static char *canonical(const char *text)
{
    struct error error;
    struct config *config = config_parse(text, path_of(MAIN), &own, &error);
    char *printed = NULL;
    size_t size;

    if (!config) {
        check_message(&error);
        return NULL;
    }
    for (size_t i = 0; i < config->warning_count; i++)
        check_message(&config->warnings[i]);
    for (size_t i = 0; i < config->peer_count; i++)
        check_peer(config, i);
    check_names(config, SIZE_MAX, &config->own_through_names, config->own_through,
                config->own_through_count);

    FILE *out = open_memstream(&printed, &size);

    config_print(config, out);
    fclose(out);
    config_free(config);
    return printed;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct error error;
    size_t length = part_size(bytes, size);
    char *text = text_decode(bytes, length, MAIN, &error);

    if (!text || leaves_the_folder(text)) {
        free(text);
        return 0;
    }
    write_files(bytes + length, size - length);

    char *first = canonical(text);

    remove_files();

    char *second = first ? canonical(first) : NULL;

    if (first && (!second || strcmp(first, second) != 0))
        abort();
    free(text);
    free(first);
    free(second);
    return 0;
}

/* Any bytes as a configuration. What is accepted must print in a form that reads back the same. */
#include <stdlib.h>
#include <string.h>

#include "common/config.h"
#include "common/text.h"

/* Of an error or a warning: it names the file, and is one harmless line. */
static void check_message(const struct error *message)
{
    if (strncmp(message->text, "/fuzz.conf:", strlen("/fuzz.conf:")) != 0 ||
        strpbrk(message->text, "\n\033"))
        abort();
}

/* Returns the canonical form for the caller to free, or NULL if the text is refused. */
static char *canonical(const char *text)
{
    const struct public_key own = {{1}}; /* so that no key file is opened */
    struct error error;
    struct config *config = config_parse(text, "/fuzz.conf", &own, &error);
    char *printed = NULL;
    size_t size;

    if (!config) {
        check_message(&error);
        return NULL;
    }
    for (size_t i = 0; i < config->warning_count; i++)
        check_message(&config->warnings[i]);

    FILE *out = open_memstream(&printed, &size);

    config_print(config, out);
    fclose(out);
    config_free(config);
    return printed;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    struct error error;
    char *text = text_decode(bytes, size, "/fuzz.conf", &error);
    char *first = text ? canonical(text) : NULL;
    char *second = first ? canonical(first) : NULL;

    if (first && (!second || strcmp(first, second) != 0))
        abort();
    free(text);
    free(first);
    free(second);
    return 0;
}

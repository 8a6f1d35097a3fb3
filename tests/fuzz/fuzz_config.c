/* Any bytes as a configuration. What is accepted must print in a form that reads back the same. */
#include <stdlib.h>
#include <string.h>

#include "common/config.h"
#include "common/text.h"

/* Returns the canonical form for the caller to free, or NULL if the text is refused. */
static char *canonical(const char *text)
{
    const struct public_key own = {{1}}; /* so that no key file is opened */
    struct error error;
    struct config *config = config_parse(text, "/fuzz.conf", &own, &error);
    char *printed = NULL;
    size_t size;

    if (!config) {
        if (strncmp(error.text, "/fuzz.conf:", strlen("/fuzz.conf:")) != 0 ||
            strpbrk(error.text, "\n\033"))
            abort();
        return NULL;
    }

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

/* retapctl reload: has the daemon read its configuration again, and reports the outcome. */
#include "common/printable.h"
#include "ctl/client.h"

static const struct command_syntax syntax = {
    .name = "reload",
    .help = "Usage: retapctl reload\n"
            "Has the daemon read its configuration file again, and waits for the outcome.\n"
            "If the file is refused, the old configuration stays in force.\n",
};

int reload_main(const struct target *target, int argc, char **argv)
{
    struct error error;

    command_parse(&syntax, argc, argv);

    json_t *answer = client_change(target, "reload", NULL, &error);

    if (!answer)
        return command_fail("not reloaded: %s", error.text);

    const json_t *keys = json_object_get(answer, "needs_restart");

    fputs("Reloaded.", stdout);
    for (size_t i = 0; i < json_array_size(keys); i++) {
        const char *key = json_string_value(json_array_get(keys, i));

        printable_print(stdout, "%s%s",
                        i ? ", " : " A restart is needed to change: ", key ? key : "?");
    }
    putchar('\n');
    json_decref(answer);
    return COMMAND_DONE;
}

/* retapctl flush: has the daemon forget cached data. */
#include "ctl/client.h"

static const struct command_syntax syntax = {
    .name = "flush",
    .help = "Usage: retapctl flush [PEER]\n"
            "Empties the cached history of one peer, or of all. Traffic goes on.\n",
    .most_operands = 1,
};

int flush_main(const struct target *target, int argc, char **argv)
{
    const char *peer = command_parse(&syntax, argc, argv)[0];
    struct error error;
    json_t *answer = client_change(target, "flush", peer, &error);

    if (!answer)
        return command_fail("not flushed: %s", error.text);
    json_decref(answer);
    puts("Flushed.");
    return COMMAND_DONE;
}

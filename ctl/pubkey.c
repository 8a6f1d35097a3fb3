/* retapctl pubkey: prints the public half of a private key. */
#include <stdio.h>
#include <unistd.h>

#include "common/key.h"
#include "ctl/command.h"

static const struct command_syntax syntax = {
    .name = "pubkey",
    .help = "Usage: retapctl pubkey < FILE\n"
            "Prints the public key of the private key on standard input.\n",
};

int pubkey_main(int argc, char **argv)
{
    struct private_key key;
    struct public_key public_key;
    char text[KEY_TEXT_SIZE];
    struct error error;

    command_parse(&syntax, argc, argv);
    if (isatty(STDIN_FILENO))
        fputs("Paste the private key, then press Enter and Ctrl-D.\n", stderr);
    if (!key_read(STDIN_FILENO, "standard input", &key, &error))
        return command_fail("%s", error.text);

    bool derived = key_public(&key, &public_key);

    key_wipe(&key);
    if (!derived)
        return command_fail("cannot derive the public key: OpenSSL lacks Ed25519");
    key_format(public_key.bytes, text);
    puts(text);
    return COMMAND_DONE;
}

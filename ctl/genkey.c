/* retapctl genkey: prints a new private key. */
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/key.h"
#include "ctl/command.h"

static const struct command_syntax syntax = {
    .name = "genkey",
    .help = "Usage: retapctl genkey\n"
            "Prints a new Ed25519 private key as one line of base64.\n"
            "\n"
            "Example: (umask 077; retapctl genkey > retap0.key)\n",
};

int genkey_main(int argc, char **argv)
{
    struct private_key key;
    char text[KEY_TEXT_SIZE];
    struct stat output;

    command_parse(&syntax, argc, argv);
    if (!key_generate(&key))
        return command_fail("cannot make a key: OpenSSL has no random bytes");
    if (fstat(STDOUT_FILENO, &output) == 0 && S_ISREG(output.st_mode) && output.st_mode & S_IROTH)
        command_warn("other users can read this key's file; chmod 600 it");

    key_format(key.bytes, text);
    setvbuf(stdout, NULL, _IONBF, 0); /* so that no copy stays in a buffer */
    puts(text);
    key_wipe(&key);
    explicit_bzero(text, sizeof text);
    return COMMAND_DONE;
}

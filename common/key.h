/* Ed25519 identities, and their text form: one line of base64. */
#ifndef COMMON_KEY_H
#define COMMON_KEY_H

#include <stddef.h>
#include <stdint.h>

#include "common/error.h"

enum {
    KEY_SIZE = 32,
    KEY_TEXT_SIZE = 45, /* with the terminator */
};

struct public_key {
    uint8_t bytes[KEY_SIZE];
};

/* Wipe it with key_wipe() after use. */
struct private_key {
    uint8_t bytes[KEY_SIZE];
};

bool key_generate(struct private_key *key);
bool key_public(const struct private_key *key, struct public_key *public_key);
void key_wipe(struct private_key *key);

void key_format(const uint8_t bytes[KEY_SIZE], char text[KEY_TEXT_SIZE]);
bool key_parse(const char *text, size_t length, uint8_t bytes[KEY_SIZE]);

/* Reads a key up to the end of the file. `name` stands for the file in errors. */
bool key_read(int fd, const char *name, struct private_key *key, struct error *error);

/*
 * A file that only root may read is taken from the systemd credential of the same base name.
 * `exposed` tells whether other users can read the file.
 */
bool key_load(const char *path, struct private_key *key, bool *exposed, struct error *error);

/* The public half of what key_load() gives. */
bool key_load_public(const char *path, struct public_key *public_key, struct error *error);

/* The first 8 bytes, by which waybills and lists name a host. */
uint64_t key_name(const struct public_key *key);

#endif

/* What a flow carries, as told by the bytes with which it, or one of its messages, begins. */
#ifndef LIBRE_CODEC_PROFILE_H
#define LIBRE_CODEC_PROFILE_H

#include "libre/base/frame.h"

enum re_kind {
    RE_KIND_OTHER,
    RE_KIND_SSH,
    RE_KIND_TLS,
    RE_KIND_POSTGRESQL_TLS,
    RE_KIND_QUIC,
    RE_KIND_ENCRYPTED_SMB,
    RE_KIND_COMPRESSED_HTTP, /* with a Content-Encoding */
    RE_KIND_COMPRESSED,      /* a stream, or the body of an HTTP message */
    RE_KINDS,
};

extern const char *const re_kind_names[RE_KINDS];

/* Zeros are for a flow whose opening was missed. */
struct re_profile {
    uint8_t kind;     /* of the bytes at present */
    uint8_t expected; /* what the next payload may begin with */
    bool opened;      /* the opening was seen, and so the next is known */
    bool from_server;
};

/* For a flow that begins with this frame. */
struct re_profile re_profile_new(const struct re_layout *layout);

/* Takes any payload, in any order. Returns whether it shows the flow to be TLS, SSH or QUIC. */
bool re_profile_find_cipher(struct re_profile *profile, uint8_t protocol, struct re_bytes payload);

/* Takes any bytes: the payloads of a TCP flow, each once and in order. */
void re_profile_read(struct re_profile *profile, struct re_bytes payload);

/* Where the opening was missed, these two guess from the ports. */
uint16_t re_profile_server_port(struct re_profile profile, const struct re_flow_key *key);
enum re_kind re_profile_kind(struct re_profile profile, const struct re_flow_key *key);

#endif

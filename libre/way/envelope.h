/*
 * Envelopes: what two peers exchange beside their datagrams, with a count and a key of its own. So
 * what passes through a relay, or tries a way, takes no part in their own pacing and repair.
 *
 * An envelope hides nothing, and its tag covers only both ends of its content. That is a sealed
 * datagram, whose own tag is at the end and covers the rest.
 */
#ifndef LIBRE_WAY_ENVELOPE_H
#define LIBRE_WAY_ENVELOPE_H

#include "libre/base/protocol.h"
#include "libre/base/wire.h"

enum re_envelope_kind {
    RE_ENVELOPE_ONWARD,       /* for a relay to pass on */
    RE_ENVELOPE_ONWARD_APART, /* the same, but in no batch with the one before */
    RE_ENVELOPE_RELAYED,      /* from a relay */
    RE_ENVELOPE_KNOCK,        /* asks for a reply by the way that it came */
    RE_ENVELOPE_REPLY,
    RE_ENVELOPE_KINDS,
};

struct re_envelope {
    enum re_envelope_kind kind;
    uint32_t session;
    uint32_t counter;
    uint16_t peer; /* the relay's number for the host at the other end */
    struct re_bytes content;
};

/* Makes and checks the tags of one direction of one session. Begin with zeros. */
struct re_signer {
    void *context; /* made at the first use, since most links need none */
};

/* Checks the form, and not the tag. `content` points into `bytes`. */
bool re_envelope_read(struct re_bytes bytes, struct re_envelope *envelope);

/* For bytes that re_envelope_read() has taken. */
bool re_envelope_is_authentic(struct re_signer *signer, const uint8_t key[RE_ENVELOPE_KEY_SIZE],
                              struct re_bytes bytes);

/* Writes content.length + RE_ENVELOPE_OVERHEAD bytes. */
bool re_envelope_write(struct re_signer *signer, const uint8_t key[RE_ENVELOPE_KEY_SIZE],
                       const struct re_envelope *envelope, uint8_t *bytes);

void re_signer_clear(struct re_signer *signer);

#endif

/* Datagrams and envelopes in a stream of bytes, each behind its length. */
#ifndef LIBRE_WAY_FRAMING_H
#define LIBRE_WAY_FRAMING_H

#include "libre/base/protocol.h"
#include "libre/base/wire.h"

/*
 * Takes the next one from the reader. Returns an empty one, and takes nothing, while it is not
 * whole. An impossible length fails the reader.
 */
struct re_bytes re_framing_read(struct re_reader *reader);

/* The place for one of this length, to be filled; NULL on failure. */
uint8_t *re_framing_claim(struct re_writer *writer, size_t length);

#endif

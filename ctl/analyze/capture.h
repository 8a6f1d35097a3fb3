/*
 * Reads pcap and pcapng, plain, gzip or zstd, in bounded memory. libpcap would refuse the
 * compressed ones, and files whose interfaces differ in link type.
 */
#ifndef CTL_ANALYZE_CAPTURE_H
#define CTL_ANALYZE_CAPTURE_H

#include "common/error.h"
#include "ctl/analyze/packet.h"
#include "libre/base/wire.h"

enum {
    CAPTURE_HEAD_SIZE = 129 * 1024, /* zstd unpacks nothing of a block until it has all of it */
};

enum capture_guess {
    CAPTURE_NO,
    CAPTURE_YES,
    CAPTURE_HIDDEN, /* by a compression that we cannot undo */
};

struct capture;

/* Whether a file is a capture, by its first CAPTURE_HEAD_SIZE bytes, or all if it has fewer. */
enum capture_guess capture_guess(struct re_bytes head);

/* Takes the descriptor, also on failure. An error is the rest of a sentence that names the file. */
struct capture *capture_open(int descriptor, struct error *error);
void capture_close(struct capture *capture);

/* False at the end, or at the first damage. The packet's bytes last until the next call. */
bool capture_next(struct capture *capture, struct packet *packet);

/* Why the capture ended early, such as "is truncated", or NULL. */
const char *capture_problem(const struct capture *capture);

/* How much of the file has been read. */
uint64_t capture_position(const struct capture *capture);

#endif

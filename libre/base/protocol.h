/* Every size, limit and timer of the data protocol. docs/protocol.md says how they are used. */
#ifndef LIBRE_BASE_PROTOCOL_H
#define LIBRE_BASE_PROTOCOL_H

#include <stdint.h>

/* Microseconds on a clock that never steps. */
typedef uint64_t re_time;

#define RE_NEVER UINT64_MAX
#define RE_MILLISECOND UINT64_C(1000)
#define RE_SECOND UINT64_C(1000000)

enum {
    RE_PROTOCOL_VERSION = 1,
};

/* Datagrams. Sizes are UDP payloads. */
enum {
    RE_DATAGRAM_HEADER = 8,
    RE_TAG_SIZE = 16,
    RE_DATAGRAM_OVERHEAD = RE_DATAGRAM_HEADER + RE_TAG_SIZE,
    RE_DATAGRAM_MIN = 548,
    RE_DATAGRAM_USUAL = 1472,
    RE_DATAGRAM_MAX = 8972,
    RE_UNDERLAY_IPV4 = 14 + 20 + 8,
    RE_UNDERLAY_IPV6 = 14 + 40 + 8,
    RE_DATAGRAM_COST = RE_DATAGRAM_USUAL + RE_UNDERLAY_IPV4,
    RE_MTU_AUTO = 1380,
};

/* Keys. */
enum {
    RE_KEY_SIZE = 32,
    RE_NONCE_SIZE = 12,
    RE_EPOCHS = 16,
    RE_EPOCH_RENEW = 12, /* from here on a session asks for its successor */
    RE_EPOCH_UNIT = 2048,
    RE_EPOCH_UNITS = 1 << 27, /* half of what RFC 9001, B.1 allows under one key */
    RE_SESSIONS = 3,          /* that a receiver accepts at a time */
    RE_REPLAY_WINDOW = 8192,
};

/* Envelopes, and datagrams over TCP. */
enum {
    RE_ENVELOPE_KEY_SIZE = 16,
    RE_ENVELOPE_TAG_SIZE = 8,
    RE_ENVELOPE_OVERHEAD = 10 + RE_ENVELOPE_TAG_SIZE,
    RE_FRAMING_SIZE = 2,
    RE_RELAYS_NAMED = 4, /* by each side */
    RE_RELAYS_MAX = 2 * RE_RELAYS_NAMED,
};

/* The records in a datagram. */
enum re_record {
    RE_RECORD_PADDING,
    RE_RECORD_FRAGMENT,
    RE_RECORD_SLICE,
    RE_RECORD_REPORT,
    RE_RECORD_REPAIR,
    RE_RECORD_PROBE,
    RE_RECORD_ECHO,
    RE_RECORD_RECEIPT, /* this and the next need the feature "receipts" */
    RE_RECORD_NUDGE,
    RE_RECORD_KEEP, /* this and the next two need the feature "recalls" */
    RE_RECORD_RECALL,
    RE_RECORD_ANSWER,
    RE_RECORD_BRIEF_REPORT, /* needs the features "brief" and "receipts" */
};

enum {
    RE_RECORD_HEADER = 3, /* a type, and a length below 2^14 */
    RE_FRAGMENT_HEADER = 6,
    RE_FEEDBACK_MAX = 256, /* the value of a report, a repair, an echo or a receipt */
    RE_REPORT_RANGES = 24,
    RE_REPAIR_PAGES = 64,
    RE_RECEIPT_RANGES = 32,
    RE_RECEIPT_DATAGRAMS = 2048, /* that one receipt may list */
    RE_PROMPT_BYTES = 512,       /* of bodies: with so many unreported, a receipt comes soon */
    RE_RESENDS_MAX = 5,          /* of one datagram */
};

/* Frames and slices. */
enum {
    RE_FRAME_MAX = 65535 + 128,
    RE_HEADER_MAX = 512,        /* of a frame that can be cut */
    RE_SEGMENTS_MAX = 1024,     /* in a TSO frame; the smallest that TCP_MAXSEG gives make 863 */
    RE_SEGMENT_USUAL_MIN = 512, /* a receiver charges for smaller ones */
    RE_SLICE_MAX = 65535,
    RE_SLICE_HEAD_MAX = 96,
    RE_SLICE_PLAIN_MAX = RE_SLICE_MAX - RE_SLICE_HEAD_MAX,
    RE_BULK_BYTES = 32 << 10, /* a flow that has carried less may be a conversation */
    RE_FLIGHT_SLICES = 8192,
    RE_ASSEMBLY_SLICES = 2048,
    RE_ASSEMBLY_BYTES = 2 << 20,
};

/* Brief slices. */
enum {
    RE_MODEL_SLOTS = 256,
    RE_STENCIL_MAX = 96,     /* Ethernet with two tags, IPv6, and TCP with timestamps */
    RE_CONTEXT_USUAL = 4096, /* a length that need not be sent */
    RE_BUNDLE_FRAMES = 128,
};

/* Histories. A position is a page's number and an offset in it, 16 bits each. */
enum {
    RE_PAGE_BITS = 16,
    RE_PAGE_SIZE = 1 << RE_PAGE_BITS,
    RE_HISTORY_PAGES = 1 << 16,
    RE_RUN_MIN = 12, /* longer than any instruction that stands for a run */
    RE_CONTEXT_MAX = 32768,
};

/* Pieces and summaries. */
enum {
    RE_PIECE_MIN = 192,
    RE_PIECE_PERIOD = 384,
    RE_PIECE_MAX = 2048,
    RE_SLICE_PIECES = RE_SLICE_MAX / RE_PIECE_MIN,
    RE_LOCATOR_SIZE = 6,
    RE_DIGEST_SIZE = 16,
    RE_FILTER_KEY_SIZE = 3,
    RE_FILTERS = 64,
    RE_FILTER_MIN = 1024,
    RE_FILTER_MAX = RE_PAGE_SIZE,
    RE_FILTER_PIECES = RE_FILTER_MAX / 2,
    RE_HITS_IN_A_ROW = 3,
    RE_SUMMARY_SHARE = 100, /* a summary may cost one byte for so many that it describes */
};

/* Hooks, and the pages that are kept and recalled. */
enum {
    RE_HOOK_PERIOD = 256, /* of the anchors at which one may begin */
    RE_HOOK_SPAN = 128,
    RE_HOOK_BITS = 61, /* so one such anchor in eight has a hook */
    RE_STRONG_HOOK_BITS = 58,
    RE_KEEP_MIN = 4096,
    RE_NOTICE_MAX = 480, /* the value of a keep, a recall or an answer */
};

/* Detours. */
enum {
    RE_SITE_MAX = 64, /* members that decode for one destination */
    RE_THROUGH_MAX = 4,
    RE_BOUNDARY_BITS = 51, /* a hook below this begins a stretch: one in 2 MiB */
};

/* Sketches. */
enum {
    RE_BLOCK_MIN = 1024,
    RE_BLOCK_PERIOD = 512,
    RE_BLOCK_MAX = 4096,
    RE_BLOCK_KEY_SIZE = 3,
    RE_SKETCH_BLOCKS = RE_PAGE_SIZE / RE_BLOCK_MIN,
    RE_SKETCH_HOOKS = 12,
};

#define RE_TURNOVER_PERIOD (86400 * RE_SECOND)
#define RE_SESSION_LINGER (10 * RE_SECOND)
#define RE_REPORT_SOON (25 * RE_MILLISECOND)
#define RE_REPORT_LATER (200 * RE_MILLISECOND)
#define RE_CONGESTION_MEMORY (2 * RE_SECOND)
#define RE_QUEUE_DELAY (6 * RE_MILLISECOND)
#define RE_BURST (2 * RE_MILLISECOND)       /* of the line's rate, to make up for a late timer */
#define RE_QUEUE_NOISE (2 * RE_MILLISECOND) /* of delay, which shows no queue */
#define RE_STANDING_TIME (500 * RE_MILLISECOND) /* after which a long queue counts as standing */
#define RE_REPEAT_GRACE (5 * RE_SECOND)         /* after repeats, for which TCP keeps its window */
#define RE_REPAIR_TIME_MAX (5 * RE_SECOND)
#define RE_PATH_DOUBT (500 * RE_MILLISECOND)
#define RE_PROBE_TIMEOUT (250 * RE_MILLISECOND)
#define RE_ROUND_TRIP_MAX (10 * RE_SECOND)
#define RE_SIZE_CHECK_PAUSE (5 * RE_SECOND)
#define RE_SEARCH_PAUSE_MIN (2 * RE_SECOND)
#define RE_SEARCH_PAUSE_MAX (30 * RE_SECOND)

#endif

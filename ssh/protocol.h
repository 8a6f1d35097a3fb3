/* What the two ends of retap-ssh agree on; docs/retap-ssh.md has the formats. */
#ifndef SSH_PROTOCOL_H
#define SSH_PROTOCOL_H

enum message_type {
    /* Through ssh or the conduit */
    MESSAGE_DATA = 1,
    /* Through ssh */
    MESSAGE_END = 2,
    MESSAGE_CONFIRM = 3,
    MESSAGE_STOP = 4,
    MESSAGE_ASK = 5,
    MESSAGE_OFFER = 6,
    MESSAGE_REFUSAL = 7,
    MESSAGE_DETACH = 8,
    /* Through the conduit */
    MESSAGE_PROOF = 9,
};

enum {
    MESSAGE_HEADER = 4,
    MESSAGE_DATA_MAX = 65536,
    MESSAGE_BODY_MAX = MESSAGE_DATA_MAX + 16,
    MESSAGE_TAG_SIZE = 16,
    MESSAGE_MAX = MESSAGE_HEADER + MESSAGE_BODY_MAX + MESSAGE_TAG_SIZE,

    CONDUIT_KEY_SIZE = 32,
    STREAM_WINDOW = 8 << 20, /* bytes that may be sent and not yet confirmed */

    STATUS_FAILED = 255, /* as ssh's own failures */
};

/* In milliseconds */
enum {
    GREETING_TIME = 5000,       /* then a host that says nothing is taken to force a command */
    CONDUIT_HOLD_TIME = 2000,   /* data waits this long for a conduit */
    CONDUIT_DIAL_TIME = 10000,  /* to connect and to prove the key */
    CONDUIT_STALL_TIME = 20000, /* then a conduit that does not move is given up */
    CONDUIT_PAUSE_MIN = 1000,   /* between attempts, doubling */
    CONDUIT_PAUSE_MAX = 64000,
    STREAM_CONFIRM_TIME = 10000, /* so that sshd does not take a slow stream for an idle one */
    STREAM_GATHER_MAX = 100,     /* that a message waits to be filled */
};

#endif

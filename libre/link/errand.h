/*
 * What a sender, a receiver and the store ask of each other. They may live in three threads, so an
 * errand is copied, arrives later and in order, and may be lost. Its reply is the same errand,
 * done.
 */
#ifndef LIBRE_LINK_ERRAND_H
#define LIBRE_LINK_ERRAND_H

#include "libre/base/protocol.h"
#include "libre/base/wire.h"
#include "libre/cache/hook_table.h"

enum re_party {
    RE_PARTY_SENDER,
    RE_PARTY_RECEIVER,
    RE_PARTY_STORE,
};

/* The ways to name a page. The values are those on the wire. */
enum re_naming {
    RE_BY_DIGEST,     /* it is in the store */
    RE_BY_GENERATION, /* it is in memory, and went the other way */
    RE_BY_ADDRESS,    /* it is in the store */
    RE_BY_HOOK,       /* likewise, and only its address is wanted */
};

/* The other namings are guesses: a sender cannot know the peer's hooks, or where its pages end. */
static inline bool re_refusal_counts(enum re_naming naming)
{
    return naming == RE_BY_DIGEST || naming == RE_BY_GENERATION;
}

/* Which page is wanted, and for which place in a history. */
struct re_recall {
    uint64_t serial;
    uint64_t generation;
    uint32_t page;
    enum re_naming naming;
    uint8_t digest[RE_DIGEST_SIZE];
    re_address address;
    uint64_t hook;
    uint64_t source_generation;
    uint32_t source_page;
    uint32_t length; /* by generation */
    bool quiet;      /* by hook: no answer is wanted unless it is found */
};

struct re_errand {
    enum re_party from;
    enum re_party to;
    bool keeps; /* `bytes` are for the store; otherwise a page is wanted */
    bool is_reply;
    bool succeeded;
    bool foreign; /* the page is another's, of the same share group */
    struct re_recall recall;
    struct re_bytes bytes; /* at most RE_PAGE_SIZE */
};

/* What a link has beyond its own two halves. With zeros it has nothing, and recalls nothing. */
struct re_depot {
    /* Copies the errand, and never hands it over during the call. False if there is no room. */
    bool (*dispatch)(void *context, const struct re_errand *errand);
    void *context;
    uint32_t owner;                     /* the peer's number in both tables */
    struct re_hook_table *resident;     /* pages in memory: mirrors' hooks, senders' marks */
    const struct re_hook_table *stored; /* NULL without a store */
};

enum {
    RE_RESIDENT_SHARE = 512, /* the table `resident` needs one byte for so many of cache */
};

/* The reply to an errand, so far without success. */
static inline struct re_errand re_errand_reply(const struct re_errand *errand)
{
    return (struct re_errand){
        .from = errand->to,
        .to = errand->from,
        .keeps = errand->keeps,
        .is_reply = true,
        .recall = errand->recall,
    };
}

/* Replies with a page, or without bytes to say that there is none. So also without room. */
static inline void re_depot_reply(const struct re_depot *depot, struct re_errand reply,
                                  struct re_bytes bytes)
{
    struct re_errand success = reply;

    success.succeeded = true;
    success.bytes = bytes;
    if (bytes.length == 0 || !depot->dispatch(depot->context, &success))
        depot->dispatch(depot->context, &reply);
}

#endif

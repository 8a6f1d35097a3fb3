/*
 * The senders of one thread that carry each other's frames, or share a line. What one of them hears
 * may let another go on, so those that wait are served together, in turn.
 */
#ifndef LIBRE_LINK_ROTA_H
#define LIBRE_LINK_ROTA_H

#include "libre/base/list.h"
#include "libre/codec/flows.h"
#include "libre/site/atlas.h"
#include "libre/site/forerunners.h"

struct re_rota {
    struct re_link waiting;
    re_time rests_until;  /* after a long turn, so that the thread does its other work */
    re_time traced_until; /* a peer has lately found pages that only its store has */
    uint64_t chance;
    struct re_atlas atlas;
    struct re_sender *senders[RE_OWNERS];
    struct re_forerunners forerunners;
};

/* The seed is secret. Returns NULL without memory. Free it after its senders. */
struct re_rota *re_rota_new(uint64_t cache_size, uint64_t seed);
void re_rota_free(struct re_rota *rota);

/* A random number. */
uint64_t re_rota_draw(struct re_rota *rota);

#endif

/*
 * Lets other hosts' datagrams onto the way to one peer. When room on it runs short, those who have
 * lately had the most are turned away first, so a flood takes nothing from a modest sender.
 */
#ifndef LIBRE_WAY_TURNSTILE_H
#define LIBRE_WAY_TURNSTILE_H

#include <stdbool.h>
#include <stddef.h>

#include "libre/base/protocol.h"

enum {
    RE_TURNSTILE_SOURCES = 1024, /* as many as a host has peers; more would share accounts */
};

/* Begin with zeros. */
struct re_turnstile {
    uint64_t ceiling; /* bytes a second, or 0 for none; the owner sets it */
    uint64_t paid_ns; /* when all that has passed is paid for, under the ceiling */
    re_time faded;
    uint64_t total;
    size_t sources; /* with bytes */
    uint32_t bytes[RE_TURNSTILE_SOURCES];
};

/* `fill` tells how full a queue behind it is, from 0 to 1. */
bool re_turnstile_admit(struct re_turnstile *turnstile, size_t source, size_t bytes, double fill,
                        re_time now);

/* The source will soon be turned away for the ceiling's sake, unless it slows down. */
bool re_turnstile_warns(const struct re_turnstile *turnstile, size_t source, re_time now);

/* For the bytes of the link itself, which are paced and never turned away. */
void re_turnstile_charge(struct re_turnstile *turnstile, size_t bytes, re_time now);

/* What the ceiling leaves for the link itself: all that others do not use, and at least half. */
uint64_t re_turnstile_remainder(struct re_turnstile *turnstile, re_time now);

#endif

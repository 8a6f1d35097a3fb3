/* What daemon/data/passage.c does with the frames that links deliver, and who may get which. */
#include "tests/sim/require.h"
#include "tests/sim/site.h"

/* An observer must not call libre, so a frame waits for the end of the step. */
struct letter {
    struct letter *next;
    struct link *link; /* that has received it */
    struct re_frame frame;
    uint8_t bytes[];
};

static void post(struct site *site, struct link *link, const struct re_frame *frame)
{
    struct letter *letter = malloc(sizeof *letter + frame->length);

    require(letter != NULL, "there is memory");
    *letter = (struct letter){.link = link, .frame = *frame};
    letter->frame.data = memcpy(letter->bytes, frame->data, frame->length);
    *site->letters_end = letter;
    site->letters_end = &letter->next;
}

/* An origin that meets its destination anew has forgotten how the flow began. */
static void check_detour(const struct site *site, const struct site_flow *entry,
                         const struct link *link, const struct re_frame *frame)
{
    const struct flow_setup *setup = &entry->flow->setup;
    struct segment segment = segment_read(frame, &entry->flow->forth.stream);

    require(link->reverse->host == setup->link->host &&
                frame->waybill.host == site_number(site, setup->link->reverse->host),
            "a deputy gets a frame from its origin and for its destination");
    require(site_is_origin(site, site_number(site, setup->link->host)),
            "traffic within a site or out of it takes no detour");
    require(setup->number < SITE_BYPASSED, "bypassed traffic reaches no deputy");
    require(!setup->flooded, "flooded traffic reaches no deputy");
    require(!setup->encrypted || setup->link->meetings != entry->meetings,
            "encrypted traffic reaches no deputy");
    require(setup->kind == FLOW_BULK && segment.length > 0 && setup->length > RE_BULK_BYTES,
            "small traffic reaches no deputy");
}

static void deliver(struct flow *flow, const struct link *link, const struct re_frame *frame)
{
    require(link == flow->back.link || link == flow->forth.link,
            "a frame is delivered to its destination, as its origin's");
    carrier_observe(link == flow->back.link ? &flow->forth : &flow->back, frame);
}

static void observe(void *context, const struct re_frame *frame)
{
    const struct site_peer *peer = context;
    struct site *site = peer->site;
    struct re_frame clothed;
    size_t number;

    if (frame->waybill.kind != RE_OWN)
        post(site, peer->link, frame);
    if (frame->waybill.kind == RE_FROM)
        return;
    clothed = site->setup.tun ? segment_clothe(frame) : *frame;
    number = segment_flow(&clothed);
    require(number < SITE_FLOWS && site->flows[number].flow != NULL, "a frame belongs to a flow");
    if (frame->waybill.kind == RE_FOR)
        check_detour(site, &site->flows[number], peer->link, &clothed);
    else
        deliver(site->flows[number].flow, peer->link, &clothed);
}

void site_observe_links(struct site *site)
{
    struct world *world = site->world;

    for (struct link *link = world->links; link < world->links + world->link_count; link++) {
        struct site_host *host = &site->hosts[site_number(site, link->host)];
        struct site_peer *peer = &host->peers[site_number(site, link->reverse->host)];

        *peer = (struct site_peer){.site = site, .link = link};
        link->observer = observe;
        link->observer_context = peer;
    }
}

/* Near the true place, which is near 0 since sequence numbers wrap early; or anywhere. */
static void lie(struct chance *chance, struct re_waybill *waybill)
{
    waybill->turns = chance_of(chance, 0.5);
    waybill->after = (uint32_t)chance_next(chance) >> chance_between(chance, 0, 16);
}

static void pass(struct site *site, const struct link *link, struct re_frame frame)
{
    const struct site_host *host = &site->hosts[site_number(site, link->host)];
    struct link *named =
        frame.waybill.host < WORLD_HOSTS ? host->peers[frame.waybill.host].link : NULL;
    struct re_layout layout;

    require(named != NULL && named != link, "a waybill names a third host");
    require(re_frame_parse(&frame, !site->setup.tun, &layout), "a frame fits its offload");
    named->touched = true;
    if (frame.waybill.kind == RE_FROM) {
        site->counts.passed_frames++;
        site->counts.turns += frame.waybill.turns;
        re_receiver_merge(named->receiver, &frame, site->world->now);
    } else if (host->trouble == TROUBLE_SWALLOWING) {
        site->counts.swallowed_frames++;
    } else {
        frame.waybill.kind = RE_FROM;
        frame.waybill.host = site_number(site, link->reverse->host);
        if (host->trouble == TROUBLE_LYING)
            lie(&site->chance, &frame.waybill);
        re_sender_send(named->sender, &frame, &layout, site->world->now);
    }
}

void site_pass_letters(struct site *site)
{
    for (struct letter *letter; (letter = site->letters) != NULL; free(letter)) {
        pass(site, letter->link, letter->frame);
        site->letters = letter->next;
    }
    site->letters_end = &site->letters;
}

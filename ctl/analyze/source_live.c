#include <pcap.h>
#include <poll.h>

#include "ctl/analyze/ethernet.h"
#include "ctl/analyze/source.h"

enum {
    SNAP_LENGTH = 262144, /* libpcap's largest */
    KERNEL_BUFFER_SIZE = 16 * 1024 * 1024,
    DELIVERY_MS = 50, /* the kernel hands over what it has gathered at least this often */
};

struct listener {
    struct source *source;
    pcap_t *pcap;
    const char *interface;
};

static void take_packet(u_char *context, const struct pcap_pkthdr *header, const u_char *bytes)
{
    const struct listener *listener = (const void *)context;
    struct packet packet = {
        .bytes = bytes,
        .length = header->caplen,
        .original_length = header->len,
        .link_type = (uint16_t)pcap_datalink(listener->pcap),
        .time_ns = (uint64_t)header->ts.tv_sec * NANOSECONDS_PER_SECOND +
                   (uint64_t)header->ts.tv_usec * NANOSECONDS_PER_MICROSECOND,
    };

    listener->source->sink.take(listener->source->sink.context, &packet);
}

/* The interface is not made promiscuous: retap would carry only what this host handles. */
static bool activate(const struct listener *listener, struct error *error)
{
    char cause[PCAP_ERRBUF_SIZE];

    pcap_set_snaplen(listener->pcap, SNAP_LENGTH);
    pcap_set_buffer_size(listener->pcap, KERNEL_BUFFER_SIZE);
    pcap_set_timeout(listener->pcap, DELIVERY_MS);

    int status = pcap_activate(listener->pcap);

    if (status == PCAP_ERROR_PERM_DENIED)
        return error_set(error,
                         "capturing on %s needs root or CAP_NET_RAW; a capture file does not",
                         listener->interface);
    if (status == PCAP_ERROR_NO_SUCH_DEVICE)
        return error_set(error, "there is no interface %s; 'ip link' lists them",
                         listener->interface);
    if (status < 0)
        return error_set(error, "cannot capture on %s: %s", listener->interface,
                         status == PCAP_ERROR ? pcap_geterr(listener->pcap)
                                              : pcap_statustostr(status));
    if (!ethernet_knows((uint16_t)pcap_datalink(listener->pcap)))
        return error_set(error, "%s carries neither Ethernet nor IP", listener->interface);
    if (pcap_setnonblock(listener->pcap, 1, cause) != 0)
        return error_set(error, "cannot capture on %s: %s", listener->interface, cause);
    return true;
}

/* Takes a bounded batch, so that a flood cannot hold off the deadline. */
static bool take_batch(struct listener *listener)
{
    enum {
        BATCH = 256,
    };
    struct pollfd readable = {.fd = pcap_get_selectable_fd(listener->pcap), .events = POLLIN};
    int count = pcap_dispatch(listener->pcap, BATCH, take_packet, (u_char *)listener);

    if (count == 0)
        poll(&readable, 1, DELIVERY_MS);
    if (count < 0)
        source_warn(listener->source, "the capture on %s ended early: %s", listener->interface,
                    pcap_geterr(listener->pcap));
    return count >= 0;
}

static void listen_for(struct listener *listener, uint32_t duration_ms)
{
    struct progress *progress = listener->source->progress;
    uint64_t start = progress_now_ns();
    struct pcap_stat counts;

    progress->total = (uint64_t)duration_ms * NANOSECONDS_PER_MILLISECOND;
    while (progress_now_ns() - start < progress->total && !progress_interrupted() &&
           take_batch(listener)) {
        if (progress_due(progress))
            progress_draw(progress, progress_now_ns() - start);
    }
    if (pcap_stats(listener->pcap, &counts) == 0 && counts.ps_drop > 0)
        source_warn(listener->source,
                    "%u packets on %s came too fast to analyze; capture to a file instead",
                    counts.ps_drop, listener->interface);
}

bool source_live(struct source *source, const char *interface, uint32_t duration_ms,
                 struct error *error)
{
    char cause[PCAP_ERRBUF_SIZE];
    struct listener listener = {source, pcap_create(interface, cause), interface};

    if (!listener.pcap)
        return error_set(error, "cannot capture on %s: %s", interface, cause);

    bool active = activate(&listener, error);

    if (active)
        listen_for(&listener, duration_ms);
    pcap_close(listener.pcap);
    return active;
}

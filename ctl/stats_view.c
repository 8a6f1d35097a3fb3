#include "ctl/stats_view.h"

#include <string.h>

#include "common/printable.h"
#include "common/stats.h"
#include "ctl/diagnosis.h"
#include "ctl/stats_history.h"
#include "ctl/stats_line.h"
#include "ctl/stats_site.h"
#include "ctl/stats_store.h"
#include "ctl/stats_way.h"

enum {
    WORDS_SIZE = 64,
};

struct view {
    FILE *out;
    const struct palette *palette;
    const json_t *stats;
};

static const char *const daemon_faults[] = {
    "unknown_datagrams", "refused_connections", "unroutable_frames",
    "looped_frames",     "malformed_frames",    NULL,
};

static const char *const store_faults[] = {"skipped_pages", "failed_pages", "damaged_pages", NULL};

static const char *const peer_faults[] = {
    "lost_datagrams",
    "repairs",
    "dropped_frames",
    "forged_datagrams",
    "replayed_datagrams",
    "malformed_records",
    "rejected_frames",
    "refused_frames",
    NULL,
};

static void print_label(const struct view *view, const char *label)
{
    fprintf(view->out, "%s%s:%s ", view->palette->strong, label, view->palette->plain);
}

__attribute__((format(printf, 4, 5))) static void
print_field(const struct view *view, const char *label, const char *colour, const char *format, ...)
{
    va_list arguments;

    print_label(view, label);
    fputs(colour, view->out);
    va_start(arguments, format);
    printable_vprint(view->out, format, arguments);
    va_end(arguments);
    fprintf(view->out, "%s\n", colour[0] ? view->palette->plain : "");
}

static void print_text(const struct view *view, const char *label, const char *text)
{
    if (text && text[0])
        print_field(view, label, "", "%s", text);
}

static void print_diagnosis(const struct view *view, const char *label, const char *colour,
                            struct diagnosis diagnosis)
{
    if (!diagnosis.cause.text[0])
        return;
    print_field(view, label, colour, "%s", diagnosis.cause.text);
    print_text(view, "    to do", diagnosis.remedy.text);
}

static struct human bytes_at(const json_t *object, const char *path)
{
    return human_bytes(stats_number(object, path));
}

/* Lists those of the counters that are not zero. Their names are plurals that end in "s". */
static void print_faults(const struct view *view, const char *label, const json_t *counters,
                         const char *const *names)
{
    bool begun = false;

    for (; *names; names++) {
        double count = stats_number(counters, *names);
        char words[WORDS_SIZE];

        if (count == 0)
            continue;
        snprintf(words, sizeof words, "%.*s", (int)strlen(*names) - (count == 1), *names);
        for (char *at = words; (at = strchr(at, '_'));)
            *at = ' ';
        if (!begun)
            print_label(view, label);
        fprintf(view->out, "%s%.0f %s", begun ? ", " : "", count, words);
        begun = true;
    }
    if (begun)
        fputc('\n', view->out);
}

/* `more` goes after the last item. An empty list is left out. */
static void print_list(const struct view *view, const char *label, const json_t *list,
                       const char *more)
{
    if (json_array_size(list) == 0)
        return;
    print_label(view, label);
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *item = json_string_value(json_array_get(list, i));

        printable_print(view->out, "%s%s", i ? ", " : "", item ? item : "?");
    }
    fprintf(view->out, "%s\n", more);
}

/* Of the daemon or of a peer. */
static void print_addresses(const struct view *view, const json_t *host)
{
    print_list(view, "  addresses", stats_get(host, "addresses"),
               json_is_true(stats_get(host, "more_addresses")) ? ", and perhaps others" : "");
}

static void print_allowed_ips(const struct view *view, const json_t *peer)
{
    const json_t *shown = stats_get(peer, "allowed_ips");
    double hidden = stats_number(peer, "allowed_ips_count") - (double)json_array_size(shown);

    if (!stats_says(view->stats, "mode", "tun"))
        return;
    print_list(view, "  allowed ips", shown,
               hidden > 0 ? human_phrase(", and %.0f more", hidden).text : "");
    print_list(view, "    not among them", stats_get(peer, "disallowed_addresses"), "");
}

static void print_obstacles(const struct view *view, const json_t *peer)
{
    struct diagnosis diagnoses[DIAGNOSIS_SIDES];
    size_t count = diagnosis_of_reach(view->stats, peer, diagnoses);

    for (size_t i = 0; i < count; i++)
        print_diagnosis(view, "  unreachable", view->palette->bad, diagnoses[i]);
}

static void print_store(const struct view *view)
{
    const json_t *stats = view->stats;
    struct diagnosis diagnoses[DIAGNOSIS_STORE_MAX];
    size_t count = diagnosis_of_store(stats, diagnoses);

    print_text(view, "  store", stats_store_usage(stats).text);
    print_text(view, "    holds", stats_store_contents(stats).text);
    print_faults(view, "    faults", stats_get(stats, "store"), store_faults);
    print_text(view, "    last trouble", stats_text(stats, "store.trouble"));
    for (size_t i = 0; i < count; i++)
        print_diagnosis(view, "    warning", view->palette->warning, diagnoses[i]);
}

static void print_site(const struct view *view)
{
    const json_t *stats = view->stats;

    print_text(view, "  site", stats_text(stats, "site"));
    print_text(view, "  placement", stats_site_placement(stats).text);
    print_text(view, "  sent by way of deputies", stats_site_sent(stats).text);
    print_text(view, "  received by way of deputies", stats_site_received(stats).text);
    print_text(view, "  decoded for others", stats_site_decoded(stats).text);
}

static void print_interface(const struct view *view)
{
    const json_t *stats = view->stats;
    double workers = stats_number(stats, "workers");

    print_field(view, "interface", view->palette->strong, "%s", stats_text(stats, "interface"));
    print_text(view, "  public key", stats_text(stats, "public_key"));
    print_text(view, "  listening on", stats_text(stats, "listen"));
    print_addresses(view, stats);
    print_field(view, "  device", "", "%s, mtu %.0f", stats_text(stats, "mode"),
                stats_number(stats, "mtu"));
    print_field(view, "  daemon", "", "version %s, %.0f worker%s, running for %s",
                stats_text(stats, "version"), workers, workers == 1 ? "" : "s",
                human_duration(stats_number(stats, "uptime_seconds")).text);
    print_field(view, "  cache", "", "%s used of %s", bytes_at(stats, "cache.used_bytes").text,
                bytes_at(stats, "cache.size_bytes").text);
    print_store(view);
    print_text(view, "  relaying", stats_way_relaying(stats).text);
    print_site(view);
    print_faults(view, "  dropped", stats_get(stats, "drops"), daemon_faults);
    print_diagnosis(view, "  file", view->palette->warning, diagnosis_of_file(stats));
}

static void print_way(const struct view *view, const json_t *peer)
{
    print_text(view, "  way", stats_way_of_data(peer).text);
    print_diagnosis(view, "    why", view->palette->warning, diagnosis_of_way(peer));
    print_text(view, "    control", stats_way_of_control(peer).text);
}

static void print_relays(const struct view *view, const json_t *peer)
{
    const json_t *relays = stats_get(peer, "way.relays");

    for (size_t i = 0; i < json_array_size(relays); i++) {
        const json_t *relay = json_array_get(relays, i);
        const char *colour = stats_says(relay, "state", "ready") ? "" : view->palette->warning;

        print_diagnosis(view, "  relay", colour, diagnosis_of_relay(peer, relay));
    }
    print_diagnosis(view, "  relay", "", diagnosis_of_lacking_relay(peer));
}

/* A site may have dozens, so only one that is not ready gets lines of its own. */
static void print_deputies(const struct view *view, const json_t *peer)
{
    const json_t *deputies = stats_get(peer, "deputies");
    const json_t *deputy;
    size_t index;

    if (json_array_size(deputies) == 0)
        return;
    print_label(view, "  deputies");
    json_array_foreach(deputies, index, deputy)
    {
        printable_print(view->out, "%s%s", index ? ", " : "", stats_text(deputy, "name"));
        if (stats_number(deputy, "plain_bytes") > 0)
            fprintf(view->out, " (%s)", bytes_at(deputy, "plain_bytes").text);
    }
    fputc('\n', view->out);
    json_array_foreach(deputies, index, deputy)
    {
        print_diagnosis(view, "  deputy", view->palette->warning,
                        diagnosis_of_deputy(view->stats, peer, deputy));
    }
}

static void print_state(const struct view *view, const json_t *peer)
{
    struct human since = human_duration(stats_number(peer, "state_seconds"));

    if (!stats_peer_is_up(peer)) {
        struct diagnosis diagnosis = diagnosis_of_state(peer);

        print_field(view, "  state", view->palette->bad, "down for %s: %s", since.text,
                    diagnosis.cause.text);
        if (!stats_says(peer, "detail", diagnosis.cause.text))
            print_text(view, "    detail", stats_text(peer, "detail"));
        print_text(view, "    to do", diagnosis.remedy.text);
        print_relays(view, peer);
        return;
    }
    print_field(view, "  state", view->palette->good, "up for %s%s", since.text,
                json_is_false(stats_get(peer, "control")) ? ", control connection lost" : "");
    print_text(view, "    detail", stats_text(peer, "detail"));
    print_obstacles(view, peer);
    print_way(view, peer);
    print_relays(view, peer);
    print_deputies(view, peer);
    print_field(view, "  path", "", "%.2f ms round trip, %s loss, datagrams of %.0f B%s",
                stats_number(peer, "rtt_ms"), human_share(stats_number(peer, "loss")).text,
                stats_number(peer, "datagram_size"),
                json_is_false(stats_get(peer, "udp_gso")) ? ", no UDP GSO" : "");
    print_text(view, "  line", stats_line_rate(peer).text);
    print_text(view, "    queue", stats_line_queue(peer).text);
    print_text(view, "    repair", stats_line_repair(peer).text);
    print_text(view, "  cipher", stats_text(peer, "cipher"));
    print_text(view, "  store", stats_store_ends(view->stats, peer).text);
}

static void print_cost(const struct view *view, const char *label, double plain, double wire)
{
    if (plain == 0)
        print_field(view, label, "", "nothing, %s on the wire", human_bytes(wire).text);
    else if (wire < plain)
        print_field(view, label, view->palette->good, "%s as %s on the wire, %s saved",
                    human_bytes(plain).text, human_bytes(wire).text,
                    human_share(stats_saved(plain, wire)).text);
    else
        print_field(view, label, "", "%s as %s on the wire, %s of overhead",
                    human_bytes(plain).text, human_bytes(wire).text,
                    human_bytes(wire - plain).text);
}

/* `filter` is the summary that lets this direction's sender name pieces. */
static void print_direction(const struct view *view, const char *label, const json_t *counters,
                            const char *history, const json_t *filter)
{
    double plain = stats_carried(counters);
    double recalled = stats_number(counters, "recall_saved_bytes");
    double headers = stats_number(counters, "header_saved_bytes");
    double false_positives = stats_number(counters, "false_positives");

    print_cost(view, label, plain, stats_number(counters, "wire_bytes"));
    print_text(view, "    for others", stats_site_entrusted(counters).text);
    print_text(view, "    passed on", stats_site_passed(counters).text);
    if (plain > 0) {
        print_field(
            view, "    saved by", "", "history %s, %ssummaries %s, compression %s%s",
            bytes_at(counters, "history_saved_bytes").text,
            recalled > 0 ? human_phrase("recalls %s, ", human_bytes(recalled).text).text : "",
            bytes_at(counters, "summary_saved_bytes").text,
            bytes_at(counters, "compression_saved_bytes").text,
            headers > 0 ? human_phrase(", headers %s", human_bytes(headers).text).text : "");
        print_text(view, "    history", history);
        print_text(view, "    recalls", stats_store_recalls(counters).text);
    }
    if (json_is_object(filter))
        print_field(view, "    filter", "",
                    "%s, %.0f pieces, %s full, %s old, %.0f false positive%s",
                    bytes_at(filter, "size_bytes").text, stats_number(filter, "pieces"),
                    human_share(stats_number(filter, "fill")).text,
                    human_duration(stats_number(filter, "age_seconds")).text, false_positives,
                    false_positives == 1 ? "" : "s");
    print_faults(view, "    faults", counters, peer_faults);
}

static void print_ports(const struct view *view, const json_t *peer, const char *direction)
{
    struct diagnosis diagnoses[DIAGNOSIS_PORTS_MAX];
    size_t count = diagnosis_of_traffic(peer, direction, diagnoses);

    for (size_t i = 0; i < count; i++)
        print_diagnosis(view, "    low savings", view->palette->warning, diagnoses[i]);
}

static void print_peer(const struct view *view, const json_t *peer)
{
    const char *warning = view->palette->warning;

    print_field(view, "peer", view->palette->strong, "%s", stats_text(peer, "name"));
    print_text(view, "  public key", stats_text(peer, "public_key"));
    print_text(view, "  endpoint", stats_text(peer, "endpoint"));
    print_addresses(view, peer);
    print_allowed_ips(view, peer);
    print_text(view, "  share group", stats_text(peer, "share_group"));
    print_text(view, "  site", stats_text(peer, "site"));
    print_state(view, peer);
    if (!stats_peer_is_up(peer) && stats_number(peer, "sessions") == 0)
        return;

    print_direction(view, "  sent", stats_get(peer, "tx"), stats_history_describe_sent(peer).text,
                    stats_get(peer, "summary.received"));
    print_diagnosis(view, "    warning", warning, diagnosis_of_recalls(view->stats, peer));
    print_ports(view, peer, "tx");
    print_diagnosis(view, "    low savings", warning, diagnosis_of_sent(view->stats, peer));
    print_text(view, "  sent by way of deputies", stats_site_detoured(stats_get(peer, "tx")).text);
    print_direction(view, "  received", stats_get(peer, "rx"),
                    stats_history_describe_received(peer).text,
                    stats_get(peer, "summary.published"));
    print_ports(view, peer, "rx");
    print_diagnosis(view, "    low savings", warning, diagnosis_of_received(view->stats, peer));
    print_text(view, "  received by way of deputies",
               stats_site_detoured(stats_get(peer, "rx")).text);
    print_text(view, "  relayed", stats_way_relayed(peer).text);
}

static void print_lack_of_peers(const struct view *view)
{
    const json_t *in_file = stats_get(view->stats, "config_file.peers");
    double count = json_number_value(in_file);

    if (!json_is_number(in_file))
        fputs("\nThe daemon has no peers; it takes those in its file at a reload.\n", view->out);
    else if (count == 0)
        fputs("\nNo peers; 'retapctl add-peer' adds one.\n", view->out);
    else
        fprintf(view->out, "\nThe file has %.0f %s 'retapctl reload'.\n", count,
                count == 1 ? "peer, which awaits" : "peers, which await");
}

void stats_view_print(const json_t *stats, const char *only, const struct palette *palette,
                      FILE *out)
{
    const struct view view = {out, palette, stats};
    const json_t *peers = stats_get(stats, "peers");

    print_interface(&view);
    if (json_array_size(peers) == 0)
        print_lack_of_peers(&view);
    for (size_t i = 0; i < json_array_size(peers); i++) {
        const json_t *peer = json_array_get(peers, i);

        if (only && !stats_says(peer, "name", only))
            continue;
        fputc('\n', out);
        print_peer(&view, peer);
    }
}

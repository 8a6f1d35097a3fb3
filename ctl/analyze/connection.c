#include "ctl/analyze/connection.h"

#include <arpa/inet.h>
#include <net/ethernet.h>
#include <netinet/ip.h>
#include <netinet/tcp.h>
#include <string.h>

enum side {
    SENDER,
    RECEIVER,
};

enum {
    SERVICE_PORT = 20, /* ftp-data */
    FIRST_CLIENT_PORT = 32768,
    CLIENT_PORTS = 28232,
    TCP_OPTIONS_SIZE = 2 + TCPOLEN_TIMESTAMP, /* with two bytes of padding */
    NANOSECONDS_PER_BYTE = 8,                 /* a line of 1 Gbit/s */
};

/* 192.0.2.1, from the range for documentation; the receiver has the next. */
#define SENDER_ADDRESS UINT32_C(0xc0000201)

struct __attribute__((packed)) wire_headers {
    struct ether_header ethernet;
    struct iphdr ip;
    struct tcphdr tcp;
    uint8_t timestamp_option[4];
    uint32_t timestamps[2];
};

_Static_assert(sizeof(struct wire_headers) == CONNECTION_HEADERS, "the headers have no padding");

static uint16_t port(const struct connection *connection, enum side side)
{
    return htons(side == RECEIVER
                     ? SERVICE_PORT
                     : (uint16_t)(FIRST_CLIENT_PORT + connection->opened % CLIENT_PORTS));
}

static void write_headers(struct connection *connection, enum side from, uint8_t flags,
                          size_t length)
{
    enum side to = from == SENDER ? RECEIVER : SENDER;
    uint32_t clock = htonl((uint32_t)(connection->time_ns / NANOSECONDS_PER_MILLISECOND));
    struct wire_headers headers = {
        .ethernet = {{2, 0, 0, 0, 0, (uint8_t)to},
                     {2, 0, 0, 0, 0, (uint8_t)from},
                     htons(ETHERTYPE_IP)},
        .ip = {.version = IPVERSION,
               .ihl = sizeof(struct iphdr) / 4,
               .tot_len = htons((uint16_t)(CONNECTION_HEADERS - ETHER_HDR_LEN + length)),
               .frag_off = htons(IP_DF),
               .ttl = IPDEFTTL,
               .protocol = IPPROTO_TCP,
               .saddr = htonl(SENDER_ADDRESS + from),
               .daddr = htonl(SENDER_ADDRESS + to)},
        .tcp = {.th_sport = port(connection, from),
                .th_dport = port(connection, to),
                .th_seq = htonl(connection->sequence[from]),
                .th_ack = htonl(connection->sequence[to]),
                .th_off = (sizeof(struct tcphdr) + TCP_OPTIONS_SIZE) / 4,
                .th_flags = flags,
                .th_win = UINT16_MAX},
        .timestamp_option = {TCPOPT_NOP, TCPOPT_NOP, TCPOPT_TIMESTAMP, TCPOLEN_TIMESTAMP},
        .timestamps = {clock, clock},
    };

    memcpy(connection->frame, &headers, sizeof headers);
}

static void emit(struct connection *connection, enum side from, uint8_t flags, size_t length)
{
    struct packet packet = {
        .bytes = connection->frame,
        .length = (uint32_t)(CONNECTION_HEADERS + length),
        .original_length = (uint32_t)(CONNECTION_HEADERS + length),
        .invented = CONNECTION_HEADERS,
        .link_type = LINK_ETHERNET,
        .time_ns = connection->time_ns,
    };

    write_headers(connection, from, flags, length);
    connection->sink.take(connection->sink.context, &packet);
    connection->sequence[from] += flags & (TH_SYN | TH_FIN) ? 1 : (uint32_t)length;
    connection->time_ns += (uint64_t)packet.length * NANOSECONDS_PER_BYTE;
}

void connection_open(struct connection *connection)
{
    connection->opened++;
    emit(connection, SENDER, TH_SYN, 0);
    emit(connection, RECEIVER, TH_SYN | TH_ACK, 0);
    emit(connection, SENDER, TH_ACK, 0);
}

uint8_t *connection_payload(struct connection *connection)
{
    return connection->frame + CONNECTION_HEADERS;
}

void connection_send(struct connection *connection, size_t length)
{
    emit(connection, SENDER, TH_ACK | TH_PUSH, length);
    emit(connection, RECEIVER, TH_ACK, 0);
}

void connection_close(struct connection *connection)
{
    emit(connection, SENDER, TH_FIN | TH_ACK, 0);
    emit(connection, RECEIVER, TH_FIN | TH_ACK, 0);
    emit(connection, SENDER, TH_ACK, 0);
}

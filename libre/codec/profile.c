#include "libre/codec/profile.h"

#include "libre/base/util.h"

enum {
    TLS_HEADER = 5,
    TLS_HANDSHAKE = 22,
    TLS_DATA = 23,
    TLS_CLIENT_HELLO = 1,
    TLS_SERVER_HELLO = 2,
    TLS_MAJOR = 3,
    QUIC_LONG_HEADER = 0xc0,
    QUIC_VERSION_1 = 1,
    QUIC_VERSION_2 = 0x6b3343cf,
    SIGNATURE = 12, /* bytes that the tests for ciphers may read */
    SMB_FRAMING = 4,
    SMB_ENCRYPTED = 0xfd,
    HTTP_HEAD_MAX = 2048, /* bytes that are searched for its fields and its end */
    CHUNK_LINE_MAX = 10,
    SSH_PORT = 22,
    HTTPS_PORT = 443,
};

enum expected {
    ANY_MESSAGE, /* the opening was missed */
    FIRST_BYTES,
    HTTP_MESSAGE,
    HTTP_BODY,
    SMB_MESSAGE,
    POSTGRESQL_HELLO,
    NOTHING,
};

#define TEXT(literal)                                                                              \
    {                                                                                              \
        (const uint8_t *)(literal), sizeof(literal) - 1                                            \
    }
#define BEGINS(bytes, literal) begins(bytes, (struct re_bytes)TEXT(literal))

const char *const re_kind_names[RE_KINDS] = {
    [RE_KIND_OTHER] = "other",
    [RE_KIND_SSH] = "ssh",
    [RE_KIND_TLS] = "tls",
    [RE_KIND_POSTGRESQL_TLS] = "postgresql-tls",
    [RE_KIND_QUIC] = "quic",
    [RE_KIND_ENCRYPTED_SMB] = "encrypted-smb",
    [RE_KIND_COMPRESSED_HTTP] = "compressed-http",
    [RE_KIND_COMPRESSED] = "compressed",
};

static bool begins(struct re_bytes bytes, struct re_bytes prefix)
{
    return bytes.length >= prefix.length && bytes.data[0] == prefix.data[0] &&
           memcmp(bytes.data, prefix.data, prefix.length) == 0;
}

static bool begins_with_any(struct re_bytes bytes, const struct re_bytes *prefixes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (begins(bytes, prefixes[i]))
            return true;
    return false;
}

static struct re_bytes after(struct re_bytes bytes, size_t length)
{
    return (struct re_bytes){bytes.data + length, bytes.length - length};
}

struct re_profile re_profile_new(const struct re_layout *layout)
{
    return (struct re_profile){.expected = layout->opens_connection ? FIRST_BYTES : ANY_MESSAGE,
                               .opened = layout->opens_connection,
                               .from_server = layout->accepts_connection};
}

/* A cipher marks a flow for good, so each test is one that other data passes once in 2^32. */

static bool is_tls(struct re_bytes payload)
{
    const uint8_t *data = payload.data;
    const uint8_t *hello = data + TLS_HEADER;

    if (data[1] != TLS_MAJOR || data[2] > 3)
        return false;
    if (data[0] == TLS_DATA)
        return re_get(data + 3, 2) + TLS_HEADER == payload.length;
    return data[0] == TLS_HANDSHAKE &&
           (hello[0] == TLS_CLIENT_HELLO || hello[0] == TLS_SERVER_HELLO) && hello[1] == 0 &&
           hello[4] == TLS_MAJOR;
}

static bool is_quic(struct re_bytes payload)
{
    uint64_t version = re_get(payload.data + 1, 4);

    return (payload.data[0] & QUIC_LONG_HEADER) == QUIC_LONG_HEADER &&
           (version == QUIC_VERSION_1 || version == QUIC_VERSION_2) && payload.data[5] <= 20;
}

/* Every payload is tried, so a flow that turns to TLS later, as after STARTTLS, is found too. */
bool re_profile_find_cipher(struct re_profile *profile, uint8_t protocol, struct re_bytes payload)
{
    if (payload.length < SIGNATURE)
        return false;
    if (protocol == RE_TCP && is_tls(payload))
        profile->kind =
            profile->expected == POSTGRESQL_HELLO ? RE_KIND_POSTGRESQL_TLS : RE_KIND_TLS;
    else if (protocol == RE_TCP && BEGINS(payload, "SSH-2.0-"))
        profile->kind = RE_KIND_SSH;
    else if (protocol == RE_UDP && is_quic(payload))
        profile->kind = RE_KIND_QUIC;
    else
        return false;
    profile->expected = NOTHING;
    return true;
}

/* Only for the start of a stream or a body: a plain archive may hold compressed files anywhere. */
static enum re_kind kind_of_file(struct re_bytes bytes)
{
    static const struct re_bytes magics[] = {
        TEXT("\x1f\x8b\x08"),     /* gzip */
        TEXT("\x28\xb5\x2f\xfd"), /* zstd */
        TEXT("\3757zXZ\0"),       /* xz */
        TEXT("\x04\x22\x4d\x18"), /* lz4 */
        TEXT("PK\3\4"),           /* zip */
    };
    bool is_bzip2 = BEGINS(bytes, "BZh") && bytes.length > 4 && BEGINS(after(bytes, 4), "1AY&SY");

    return is_bzip2 || begins_with_any(bytes, magics, RE_COUNT(magics)) ? RE_KIND_COMPRESSED
                                                                        : RE_KIND_OTHER;
}

/* With its newline; or 0 if the first `most` bytes have none. */
static size_t line_length(struct re_bytes bytes, size_t most)
{
    const uint8_t *end = memchr(bytes.data, '\n', RE_MIN(bytes.length, most));

    return end != NULL ? (size_t)(end - bytes.data) + 1 : 0;
}

/* A body that is sent in chunks begins with a short line that gives the first one's size. */
static enum re_kind kind_of_body(struct re_bytes body)
{
    enum re_kind kind = kind_of_file(body);

    return kind != RE_KIND_OTHER ? kind
                                 : kind_of_file(after(body, line_length(body, CHUNK_LINE_MAX)));
}

/* Takes the word, which is in lower case, from the line if that begins with it in any case. */
static bool take_word(struct re_bytes *line, const char *word)
{
    size_t length = 0;

    for (; word[length] != '\0'; length++)
        if (length == line->length || (line->data[length] | ' ') != word[length])
            return false;
    while (length < line->length && line->data[length] == ' ')
        length++;
    *line = after(*line, length);
    return true;
}

static bool read_http(struct re_profile *profile, struct re_bytes rest)
{
    static const struct re_bytes starts[] = {
        TEXT("HTTP/1."), TEXT("GET /"),   TEXT("HEAD /"),   TEXT("POST /"),
        TEXT("PUT /"),   TEXT("PATCH /"), TEXT("DELETE /"),
    };
    size_t length;

    if (!begins_with_any(rest, starts, RE_COUNT(starts)))
        return false;
    profile->kind = RE_KIND_OTHER;
    profile->expected = HTTP_MESSAGE;
    for (size_t left = HTTP_HEAD_MAX; (length = line_length(rest, left)) > 0; left -= length) {
        struct re_bytes line = {rest.data, length};

        rest = after(rest, length);
        if (take_word(&line, "content-encoding:") && !take_word(&line, "identity")) {
            profile->kind = RE_KIND_COMPRESSED_HTTP;
            break;
        }
        if (length <= strlen("\r\n")) {
            profile->kind = (uint8_t)kind_of_body(rest);
            profile->expected = rest.length > 0 ? HTTP_MESSAGE : HTTP_BODY;
            break;
        }
    }
    return true;
}

/* Encryption is chosen for each share, so it may come and go within a connection. */
static bool read_smb(struct re_profile *profile, struct re_bytes payload)
{
    if (payload.length <= SMB_FRAMING || payload.data[0] != 0 ||
        !BEGINS(after(payload, SMB_FRAMING + 1), "SMB"))
        return false;
    profile->kind =
        payload.data[SMB_FRAMING] == SMB_ENCRYPTED ? RE_KIND_ENCRYPTED_SMB : RE_KIND_OTHER;
    profile->expected = SMB_MESSAGE;
    return true;
}

/* The client's SSLRequest, or the server's consent to it. */
static bool begins_postgresql_tls(const struct re_profile *profile, struct re_bytes payload)
{
    if (profile->from_server)
        return payload.length == 1 && payload.data[0] == 'S';
    return BEGINS(payload, "\0\0\0\x08\x04\xd2\x16\x2f");
}

static void read_first(struct re_profile *profile, struct re_bytes payload)
{
    if (read_http(profile, payload) || read_smb(profile, payload))
        return;
    profile->kind = (uint8_t)kind_of_file(payload);
    profile->expected = begins_postgresql_tls(profile, payload) ? POSTGRESQL_HELLO : NOTHING;
}

void re_profile_read(struct re_profile *profile, struct re_bytes payload)
{
    if (payload.length == 0)
        return;
    switch (profile->expected) {
    case FIRST_BYTES:
        read_first(profile, payload);
        break;
    case HTTP_BODY:
        profile->kind = (uint8_t)kind_of_body(payload);
        profile->expected = HTTP_MESSAGE;
        read_http(profile, payload);
        break;
    case HTTP_MESSAGE:
        read_http(profile, payload);
        break;
    case SMB_MESSAGE:
        read_smb(profile, payload);
        break;
    case ANY_MESSAGE:
        if (!read_http(profile, payload))
            read_smb(profile, payload);
        break;
    default:
        break;
    }
}

uint16_t re_profile_server_port(struct re_profile profile, const struct re_flow_key *key)
{
    if (!profile.opened)
        return RE_MIN(key->source_port, key->destination_port);
    return profile.from_server ? key->source_port : key->destination_port;
}

enum re_kind re_profile_kind(struct re_profile profile, const struct re_flow_key *key)
{
    uint16_t port = re_profile_server_port(profile, key);

    if (profile.expected != ANY_MESSAGE || key->protocol != RE_TCP)
        return profile.kind;
    if (port == SSH_PORT)
        return RE_KIND_SSH;
    return port == HTTPS_PORT ? RE_KIND_TLS : RE_KIND_OTHER;
}

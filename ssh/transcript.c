#include "ssh/transcript.h"

#include <string.h>

#include "libre/base/util.h"

/* A line that the option brings about is "[debugN: ]FILE:FUNCTION():LINE (pid=N): TEXT". */
static const char *const tags[] = {
    "packet.c:ssh_packet_read_poll_seqnr():",
    "sshconnect2.c:ssh_userauth2():",
    "sshconnect2.c:input_userauth_pk_ok():",
};

#define TAG_END "): "
#define DEBUG_LEVEL "debugN: "

static const uint8_t *find(struct re_bytes bytes, const char *text)
{
    return memmem(bytes.data, bytes.length, text, strlen(text));
}

static struct re_bytes from(struct re_bytes bytes, const uint8_t *start)
{
    return (struct re_bytes){start, bytes.length - (size_t)(start - bytes.data)};
}

/* A banner without a last newline shares its line with what follows. */
static bool split(struct re_bytes line, struct re_bytes *before, struct re_bytes *text)
{
    for (size_t i = 0; i < RE_COUNT(tags); i++) {
        const uint8_t *tag = find(line, tags[i]);
        const uint8_t *end = tag ? find(from(line, tag), TAG_END) : NULL;

        if (end) {
            *before = (struct re_bytes){line.data, (size_t)(tag - line.data)};
            *text = from(line, end + strlen(TAG_END));
            return true;
        }
    }
    return false;
}

static bool cut_debug_level(struct re_bytes *before)
{
    size_t length = strlen(DEBUG_LEVEL);

    if (before->length < length ||
        memcmp(before->data + before->length - length, DEBUG_LEVEL, strlen("debug")) != 0)
        return false;
    before->length -= length;
    return true;
}

/* Returns whether the text is news that ssh keeps to itself by default. */
static bool take_note(struct transcript *transcript, struct re_bytes text)
{
    const uint8_t *options = find(text, ": key options:");

    if (options && find(text, "Remote: ") == text.data) {
        transcript->key_is_known = true;
        transcript->key_forces_command |= find(from(text, options), " command") != NULL;
    }
    if (find(text, "Server accepts key: ") == text.data) {
        transcript->accepted_keys++;
        transcript->has_certificate |= find(text, "-CERT ") != NULL;
    }
    if (find(text, "Authenticated ") != text.data)
        return false;
    transcript->used_key |= find(text, " using \"publickey") != NULL;
    return true;
}

void transcript_read_line(struct transcript *transcript, struct re_bytes line, FILE *out)
{
    struct re_bytes before;
    struct re_bytes text;
    bool is_tagged = split(line, &before, &text);
    bool is_news = is_tagged && take_note(transcript, text);

    if (!is_tagged || transcript->verbose) {
        fwrite(line.data, 1, line.length, out);
        return;
    }

    bool is_debug = cut_debug_level(&before);

    fwrite(before.data, 1, before.length, out);
    if (!is_debug && !is_news && !transcript->quiet)
        fwrite(text.data, 1, text.length, out);
}

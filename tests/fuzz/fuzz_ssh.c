/* Any bytes as each thing that retap-ssh reads from ssh, from the other end, or from a file. */
#include <string.h>

#include "ssh/arguments.h"
#include "ssh/greeting.h"
#include "ssh/settings.h"
#include "ssh/sftp.h"
#include "ssh/stream.h"
#include "ssh/terms.h"
#include "ssh/transcript.h"
#include "tests/sim/require.h"

#define MARK "MARK"

enum {
    WINDOW = 256,
    WORDS_MAX = 600,
};

static void check_terms(const struct message *message)
{
    struct offer offer;
    struct error reason;
    struct ask ask;

    require(!terms_read_ask(message, &ask) || ask.ports.first <= ask.ports.last, "ports ascend");
    require(!terms_read_offer(message, &offer) || offer.port != 0, "an offer names a port");
    terms_detach_is_forged(message);
    terms_read_refusal(message, &reason);
    require(strpbrk(reason.text, "\033\r\n") == NULL, "a refusal stays text");
}

static void as_messages(struct re_bytes input)
{
    static const uint8_t output[WINDOW];
    struct message message;
    struct channel channel;
    struct stream stream;

    require(channel_init(&channel, SIDE_SERVER) && stream_init(&stream, WINDOW), "there is memory");
    fifo_append(&channel.in, input);
    while (channel_take(&channel, &message) == CHANNEL_MESSAGE && stream_hear(&stream, &message)) {
        const struct inflow *in = &stream.in;

        check_terms(&message);
        require(in->ready.length <= WINDOW && (!in->end_known || in->received <= in->end),
                "a stream stays within its window and its end");
        fifo_append(&stream.out.kept, (struct re_bytes){output, fifo_room(&stream.out.kept) / 2});
        fifo_drop(&stream.in.ready, in->ready.length / 2);
        stream_send(&stream, &channel, channel.taken);
        stream_tell(&stream, &channel, channel.taken);
        fifo_drop(&channel.out, channel.out.length);
    }
    stream_clear(&stream);
    channel_clear(&channel);
}

static void as_output(struct re_bytes input)
{
    struct greeting greeting = greeting_find(input, MARK);
    struct transcript transcript = {0};
    char *shown;
    size_t length;
    FILE *out = open_memstream(&shown, &length);

    require(greeting.start <= greeting.end && greeting.end <= input.length, "a greeting is inside");
    greeting_was_refused(input, input, MARK, 1);
    transcript_read_line(&transcript, input, out);
    fclose(out);
    require(length <= input.length, "the transcript only leaves out");
    free(shown);
}

static void as_words(char *text)
{
    static struct arguments arguments;
    const char *composed[ARGUMENTS_WORDS_MAX];
    char *words[WORDS_MAX + 1] = {0};

    for (size_t count = 0; count < WORDS_MAX && text; count++)
        words[count] = strsep(&text, " ");
    if (arguments_parse(words, &arguments) == ARGUMENTS_COMMAND)
        arguments_compose(&arguments, &(struct variation){.socket = "socket"}, composed);
}

static void as_lines(char *text)
{
    struct settings settings;
    struct error error;
    struct ports ports = {0};

    require(!terms_parse_ports(text, &ports, &error) || ports.first <= ports.last, "ports ascend");
    free(greeting_decode_command(text));
    sftp_config_value(text, "Subsystem");
    settings_parse(text, &settings);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    char *words = strndup((const char *)bytes, size);
    char *lines = strndup((const char *)bytes, size);

    require(words && lines, "there is memory");
    as_messages((struct re_bytes){bytes, size});
    as_output((struct re_bytes){bytes, size});
    as_words(words);
    as_lines(lines);
    free(words);
    free(lines);
    return 0;
}

/* What retap-ssh reads: command lines, ssh's own output, greetings, and messages. */
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include "ssh/arguments.h"
#include "ssh/greeting.h"
#include "ssh/settings.h"
#include "ssh/sftp.h"
#include "ssh/stream.h"
#include "ssh/terms.h"
#include "ssh/transcript.h"
#include "tests/unit/scratch.h"

#define MARK "0123456789ABCDEF0123456789ABCDEF"
#define WORDS(...) ((char *[]){__VA_ARGS__, NULL})

static struct arguments arguments;

static struct re_bytes bytes_of(const char *text)
{
    return (struct re_bytes){(const uint8_t *)text, strlen(text)};
}

static const char *composed(const struct variation *variation)
{
    const char *words[ARGUMENTS_WORDS_MAX];
    FILE *out = scratch_capture();

    arguments_compose(&arguments, variation, words);
    for (const char **word = words; *word; word++)
        fprintf(out, "%s|", *word);
    return scratch_captured(out);
}

static void test_options_stand_before_and_after_the_host(void **state)
{
    static const char *const own[] = {"-N", NULL};

    (void)state;
    assert_int_equal(
        arguments_parse(WORDS("-vnp22", "-o", "-x", "h", "-l", "u", "ls", "-l", ""), &arguments),
        ARGUMENTS_COMMAND);
    assert_string_equal(composed(&(struct variation){0}),
                        "ssh|-v|-n|-p|22|-o|-x|-l|u|--|h|ls -l |");
    assert_string_equal(composed(&(struct variation){own, "nl", "/s", "id"}),
                        "ssh|-N|-v|-p|22|-o|-x|-S|/s|--|h|id|");
    assert_true(arguments_have(&arguments, "En"));
    assert_false(arguments_have(&arguments, "x"));
    assert_int_equal(arguments_parse(WORDS("--", "h", "-x"), &arguments), ARGUMENTS_COMMAND);
    assert_string_equal(arguments.command, "-x");
}

static void test_what_runs_no_command_is_left_to_ssh(void **state)
{
    char *const *lines[] = {
        WORDS("h"),
        WORDS("h", ""),
        WORDS("h", "-v"),
        WORDS("h", "-p"),
        WORDS("-N", "h", "c"),
        WORDS("-vG", "h", "c"),
        WORDS("-f", "h", "c"),
        WORDS("-Z", "h", "c"),
        WORDS("-W", "a:1", "h", "c"),
        WORDS("-O", "exit", "h", "c"),
        WORDS("--long", "h", "c"),
    };
    static char long_word[ARGUMENTS_COMMAND_MAX + 1];

    (void)state;
    for (size_t i = 0; i < COUNT(lines); i++)
        assert_int_equal(arguments_parse(lines[i], &arguments), ARGUMENTS_OTHER);
    memset(long_word, 'v', ARGUMENTS_COMMAND_MAX);
    assert_int_equal(arguments_parse(WORDS("h", long_word + 1), &arguments), ARGUMENTS_COMMAND);
    assert_int_equal(arguments_parse(WORDS("h", long_word), &arguments), ARGUMENTS_TOO_LONG);
    long_word[0] = '-';
    assert_int_equal(arguments_parse(WORDS(long_word, "h", "c"), &arguments), ARGUMENTS_TOO_LONG);
}

static struct settings settings_with(const char *lines)
{
    static char text[256];
    struct settings settings;

    snprintf(text, sizeof text, "hostname h\nrequesttty auto\ntunnel false\n%s\n", lines);
    assert_true(settings_parse(text, &settings));
    return settings;
}

static void test_settings_are_read(void **state)
{
    struct settings plain = settings_with("loglevel ERROR\nsessiontype default\nstdinnull no");

    (void)state;
    assert_string_equal(plain.hostname, "h");
    assert_true(plain.carries_data && plain.family == AF_UNSPEC);
    assert_false(plain.obstacle || plain.quiet || plain.verbose || plain.no_input);
    assert_false(settings_with("requesttty force").carries_data);
    assert_false(settings_with("forkafterauthentication yes").carries_data);
    assert_false(settings_with("sessiontype none").carries_data);
    assert_true(settings_with("sessiontype subsystem").subsystem);
    assert_true(settings_with("loglevel SILENT").quiet);
    assert_int_equal(settings_with("addressfamily inet6").family, AF_INET6);
    assert_contains(settings_with("proxyjump gate").obstacle, "proxy");
    assert_contains(settings_with("remoteforward 1 [a]:2").obstacle, "forwards");
    assert_false(settings_parse((char[]){"user u\n"}, &plain));
}

#define PACKET "packet.c:ssh_packet_read_poll_seqnr():1746 (pid=7): "

static const char *shown(struct transcript *transcript, const char *line)
{
    FILE *out = scratch_capture();

    transcript_read_line(transcript, bytes_of(line), out);
    return scratch_captured(out);
}

static void test_the_transcript_hides_only_what_was_asked_for(void **state)
{
    static const char plain_key[] = "debug1: " PACKET "Remote: /a command:1: key options: pty\r\n";
    struct transcript transcript = {0};

    (void)state;
    assert_string_equal(shown(&transcript, "Warning: added\r\n"), "Warning: added\r\n");
    assert_string_equal(shown(&transcript, PACKET "Received disconnect\r\n"),
                        "Received disconnect\r\n");
    assert_string_equal(shown(&transcript, "bannersshconnect2.c:ssh_userauth2():5 (pid=7): "
                                           "Authenticated to h using \"publickey\".\r\n"),
                        "banner");
    assert_true(transcript.used_key && !transcript.key_is_known);
    assert_string_equal(shown(&transcript, plain_key), "");
    assert_true(transcript.key_is_known && !transcript.key_forces_command);
    shown(&transcript, "debug1: " PACKET "Remote: cert: key options: command pty\r\n");
    transcript.quiet = true;
    assert_string_equal(shown(&transcript, PACKET "Received disconnect\r\n"), "");
    transcript.verbose = true;
    assert_string_equal(shown(&transcript, plain_key), plain_key);
    assert_true(transcript.key_forces_command);
}

static void test_a_request_holds_the_command_twice(void **state)
{
    char *request = greeting_request(MARK, "a 'b'");
    char *command = greeting_decode_command("6120276227");

    (void)state;
    assert_string_equal(request,
                        "echo " MARK "; sh -c 'command -v retap-ssh' >/dev/null && exec retap-ssh "
                        "--serve " MARK " 6120276227; echo missing\na 'b'");
    assert_string_equal(command, "a 'b'");
    free(request);
    free(command);
    assert_null(greeting_decode_command(""));
    assert_null(greeting_decode_command("612"));
    assert_null(greeting_decode_command("610062"));
    assert_null(greeting_decode_command("zz"));
}

static enum greeting_kind kind_of(const char *output)
{
    return greeting_find(bytes_of(output), MARK).kind;
}

static bool refused(const char *output, const char *errors, int status)
{
    return greeting_was_refused(bytes_of(output), bytes_of(errors), MARK, status);
}

static void test_greetings_are_told_apart(void **state)
{
    struct greeting greeting = greeting_find(bytes_of("hi" MARK "\nmissing\nout"), MARK);

    (void)state;
    assert_true(greeting.kind == GREETING_MISSING && greeting.start == 2 && greeting.end == 43);
    assert_int_equal(kind_of(MARK "; command"), GREETING_NONE);
    assert_int_equal(kind_of(MARK "\nready"), GREETING_BEGUN);
    assert_int_equal(kind_of(MARK "\nready for more\n"), GREETING_READY);
    assert_int_equal(kind_of(MARK "\nreadying\n"), GREETING_DECLINED);
    assert_true(refused("", "fatal: unrecognized command 'echo " MARK, 128));
    assert_true(refused(MARK "; sh -c", "", 0));
    assert_false(refused("ignoring echo " MARK "; sh -c", "", 0));
    assert_false(refused("", "asked: echo " MARK "; sh -c", 1));
    assert_false(refused("", "the disk is full", 1));
}

static void test_ports_are_a_range(void **state)
{
    static const char *const wrong[] = {"0",       "2-1",   "1-", "-1",
                                        "1-65536", "1-2-3", "x",  "1-2222222222"};
    struct ports ports = {0};
    struct error error;

    (void)state;
    assert_true(terms_parse_ports("7-9", &ports, &error) && ports.first == 7 && ports.last == 9);
    assert_true(terms_parse_ports("", &ports, &error) && ports.first == 7);
    assert_true(terms_parse_ports("5", &ports, &error) && ports.first == 5 && ports.last == 5);
    for (size_t i = 0; i < COUNT(wrong); i++)
        assert_false(terms_parse_ports(wrong[i], &ports, &error));
}

static void test_the_subsystem_keeps_its_options(void **state)
{
    char *command;

    (void)state;
    mkdir("more", 0700);
    scratch_write_text("config", "# Subsystem sftp no\nInclude none more/*.conf\nInclude config\n"
                                 "Subsystem sftpd no\nMatch all\nSubsystem sftp no\n");
    scratch_write_text("more/a.conf", "\tSUBSYSTEM=sftp\t/opt/sftp -u 002 \r\n");
    command = sftp_command("./config");
    assert_string_equal(command, "/opt/sftp -u 002");
    free(command);
}

static enum channel_result deliver(struct channel *to, struct re_bytes bytes)
{
    struct message message;

    fifo_drop(&to->in, to->in.length);
    assert_true(fifo_append(&to->in, bytes));
    return channel_take(to, &message);
}

static void test_a_tag_binds_every_bit_the_direction_and_the_place(void **state)
{
    static const uint8_t key[CONDUIT_KEY_SIZE] = {1};
    uint8_t copy[MESSAGE_HEADER + 4 + MESSAGE_TAG_SIZE];
    const struct re_bytes first = {copy, sizeof copy};
    struct channel client;
    struct channel server;

    (void)state;
    assert_true(channel_init(&client, SIDE_CLIENT) && channel_set_key(&client, key));
    assert_true(channel_init(&server, SIDE_SERVER) && channel_set_key(&server, key));
    assert_true(channel_put(&client, MESSAGE_DATA, bytes_of("da"), bytes_of("ta")));
    memcpy(copy, fifo_bytes(&client.out).data, sizeof copy);
    for (size_t bit = 0; bit < 8 * sizeof copy; bit++) {
        copy[bit / 8] ^= (uint8_t)(1 << bit % 8);
        assert_int_not_equal(deliver(&server, first), CHANNEL_MESSAGE);
        copy[bit / 8] ^= (uint8_t)(1 << bit % 8);
    }
    assert_int_equal(deliver(&client, first), CHANNEL_INVALID);
    assert_int_equal(deliver(&server, first), CHANNEL_MESSAGE);
    assert_int_equal(deliver(&server, first), CHANNEL_INVALID);
    channel_clear(&client);
    channel_clear(&server);
}

/* The first character of `body` is the offset. */
static bool heard(struct stream *stream, enum message_type type, const char *body, size_t length)
{
    return stream_hear(stream, &(struct message){(uint8_t)type, {(const uint8_t *)body, length}});
}

static void test_a_stream_refuses_gaps_and_excess(void **state)
{
    struct stream stream;

    (void)state;
    assert_true(stream_init(&stream, 8));
    assert_false(heard(&stream, MESSAGE_DATA, "\1x", 2));
    assert_false(heard(&stream, MESSAGE_DATA, "\0stuvwxyz!", 10));
    assert_false(heard(&stream, MESSAGE_CONFIRM, "\1", 1));
    assert_false(heard(&stream, MESSAGE_END, "", 0));
    assert_true(heard(&stream, MESSAGE_DATA, "\0xy", 3) && heard(&stream, MESSAGE_DATA, "\1yz", 3));
    assert_memory_equal(fifo_bytes(&stream.in.ready).data, "xyz", 3);
    assert_false(heard(&stream, MESSAGE_END, "\2", 1));
    assert_true(heard(&stream, MESSAGE_END, "\4", 1) && stream_awaits(&stream));
    assert_false(heard(&stream, MESSAGE_DATA, "\3xy", 3));
    assert_false(heard(&stream, MESSAGE_END, "\3", 1));
    stream_clear(&stream);
}

/* Adds a byte, and returns until when it waits, or 0 if it has left. */
static uint64_t wait_of_a_byte(struct stream *stream, struct channel *channel, uint64_t now)
{
    fifo_drop(&channel->out, channel->out.length);
    fifo_append(&stream->out.kept, bytes_of("x"));

    uint64_t until = stream_send(stream, channel, now);

    assert_int_equal(channel_is_busy(channel), until == UINT64_MAX);
    return until == UINT64_MAX ? 0 : until;
}

static void test_small_writes_wait_only_while_no_answer_comes(void **state)
{
    struct channel channel;
    struct stream stream;

    (void)state;
    assert_true(stream_init(&stream, STREAM_WINDOW) && channel_init(&channel, SIDE_CLIENT));
    assert_int_equal(wait_of_a_byte(&stream, &channel, 1000), 0);
    assert_int_equal(wait_of_a_byte(&stream, &channel, 1000), 0);
    assert_int_equal(wait_of_a_byte(&stream, &channel, 1160), 0);
    assert_int_equal(wait_of_a_byte(&stream, &channel, 1161), 1170);
    assert_int_equal(wait_of_a_byte(&stream, &channel, 9000), 0);
    assert_int_equal(wait_of_a_byte(&stream, &channel, 9001), 9000 + STREAM_GATHER_MAX);
    assert_true(heard(&stream, MESSAGE_DATA, "\0x", 2));
    assert_int_equal(wait_of_a_byte(&stream, &channel, 9002), 0);
    assert_int_equal(wait_of_a_byte(&stream, &channel, 9002), 0);
    stream_clear(&stream);
    channel_clear(&channel);
}

static void test_a_slow_stream_is_confirmed_now_and_then(void **state)
{
    struct channel ssh;
    struct stream stream;

    (void)state;
    assert_true(stream_init(&stream, STREAM_WINDOW) && channel_init(&ssh, SIDE_CLIENT));
    assert_true(heard(&stream, MESSAGE_DATA, "\0x", 2));
    fifo_drop(&stream.in.ready, 1);
    stream_tell(&stream, &ssh, STREAM_CONFIRM_TIME - 1);
    assert_false(channel_is_busy(&ssh));
    stream_tell(&stream, &ssh, STREAM_CONFIRM_TIME);
    assert_memory_equal(fifo_bytes(&ssh.out).data, "\3\0\0\1\1", 5);
    stream_clear(&stream);
    channel_clear(&ssh);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_options_stand_before_and_after_the_host),
        cmocka_unit_test(test_what_runs_no_command_is_left_to_ssh),
        cmocka_unit_test(test_settings_are_read),
        cmocka_unit_test(test_the_transcript_hides_only_what_was_asked_for),
        cmocka_unit_test(test_a_request_holds_the_command_twice),
        cmocka_unit_test(test_greetings_are_told_apart),
        cmocka_unit_test(test_ports_are_a_range),
        scratch_test(test_the_subsystem_keeps_its_options),
        cmocka_unit_test(test_a_tag_binds_every_bit_the_direction_and_the_place),
        cmocka_unit_test(test_a_stream_refuses_gaps_and_excess),
        cmocka_unit_test(test_a_slow_stream_is_confirmed_now_and_then),
        cmocka_unit_test(test_small_writes_wait_only_while_no_answer_comes),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}

#include "ssh/greeting.h"

#include <openssl/crypto.h>
#include <openssl/rand.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* It begins with echo so that a wrapper which splits it into words prints it, and does no more. */
#define REQUEST                                                                                    \
    "echo %s; sh -c 'command -v retap-ssh' >/dev/null && exec retap-ssh " GREETING_OPTION          \
    " %s %s; "                                                                                     \
    "echo " GREETING_MISSING_WORD "\n%s"

enum {
    PHRASE_SIZE = 128,
};

static bool write_digits(const void *bytes, size_t length, char *digits)
{
    return OPENSSL_buf2hexstr_ex(digits, 2 * length + 1, NULL, bytes, length, '\0') == 1;
}

bool greeting_make_mark(char mark[GREETING_MARK_SIZE])
{
    uint8_t bytes[GREETING_MARK_LENGTH / 2];

    return RAND_bytes(bytes, sizeof bytes) == 1 && write_digits(bytes, sizeof bytes, mark);
}

char *greeting_request(const char *mark, const char *command)
{
    size_t length = command ? strlen(command) : 0;
    char *digits = malloc(2 * length + 1);
    char *request = NULL;

    if (digits && (!command || write_digits(command, length, digits)) &&
        asprintf(&request, REQUEST, mark, mark, command ? digits : GREETING_SFTP,
                 command ? command : "") < 0)
        request = NULL;
    free(digits);
    return request;
}

char *greeting_decode_command(const char *digits)
{
    size_t size = strlen(digits) / 2;
    char *command = calloc(size + 1, 1);

    if (command && OPENSSL_hexstr2buf_ex((uint8_t *)command, size, NULL, digits, '\0') == 1 &&
        size > 0 && strlen(command) == size)
        return command;
    free(command);
    return NULL;
}

static const uint8_t *find(struct re_bytes bytes, const char *first, const char *second)
{
    char text[PHRASE_SIZE];
    int length = snprintf(text, sizeof text, "%s%s", first, second);

    return memmem(bytes.data, bytes.length, text, (size_t)length);
}

/* Later versions may add words after the first. */
static bool begins_with(const uint8_t *line, const uint8_t *end, const char *word)
{
    size_t length = strlen(word);

    return (size_t)(end - line) >= length && memcmp(line, word, length) == 0 &&
           (line[length] == '\n' || line[length] == ' ');
}

struct greeting greeting_find(struct re_bytes output, const char *mark)
{
    const uint8_t *start = find(output, mark, "\n");

    if (!start)
        return (struct greeting){GREETING_NONE, 0, 0};

    struct greeting greeting = {GREETING_BEGUN, (size_t)(start - output.data), output.length};
    const uint8_t *line = start + strlen(mark) + 1;
    const uint8_t *end = memchr(line, '\n', output.length - (size_t)(line - output.data));

    if (!end)
        return greeting;
    greeting.end = (size_t)(end + 1 - output.data);
    if (begins_with(line, end, GREETING_READY_WORD))
        greeting.kind = GREETING_READY;
    else if (begins_with(line, end, GREETING_MISSING_WORD))
        greeting.kind = GREETING_MISSING;
    else
        greeting.kind = GREETING_DECLINED;
    return greeting;
}

/* Only known words count. A wrapper may well log the request, do its work, and then fail. */
static bool is_known_refusal(struct re_bytes errors, const char *mark)
{
    return find(errors, "fatal: unrecognized command 'echo ", mark) ||  /* git-shell */
           find(errors, "invalid choice: '", mark) ||                   /* borg serve */
           find(errors, "SSH_ORIGINAL_COMMAND does not run rsync", ""); /* rrsync */
}

bool greeting_was_refused(struct re_bytes output, struct re_bytes errors, const char *mark,
                          int status)
{
    const uint8_t *echo = find(output, mark, "; sh -c");

    if (echo && (echo == output.data || echo[-1] == '\n'))
        return true;
    return status != 0 && is_known_refusal(errors, mark);
}

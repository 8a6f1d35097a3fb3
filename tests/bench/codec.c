/*
 * codec [HTML-FILE]: the speed of encoding on one core, beside OpenSSL's AES-256-GCM on 1,400-byte
 * blocks. A frame is in the processor's cache when it is encoded, as it is after a read().
 */
#include <openssl/evp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <time.h>

#include "libre/link/sender.h"

enum {
    CACHE_SIZE = 512 << 20,
    DATA_SIZE = 48 << 20,
    HEADERS = 28, /* IPv4 and UDP */
    PAYLOAD = 65000,
    UNACKNOWLEDGED_FRAMES = 4,
    AES_BLOCK = 1400,
    ROUNDS = 5,
    CHUNK = 64,
    FREE_BYTE_EVERY = 16, /* left as noise, or the data would repeat */
};

struct bench {
    struct re_pool pool;
    struct re_workspace *workspace;
    uint8_t *data;
    uint64_t random;
    const char *text_path;
};

struct row {
    const char *name;
    void (*make)(struct bench *bench);
    bool repeated; /* it has been sent once before it is timed */
};

static double seconds(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

/* Vigna's SplitMix64. */
static uint64_t next_random(struct bench *bench)
{
    uint64_t value = bench->random += UINT64_C(0x9e3779b97f4a7c15);

    value = (value ^ value >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    value = (value ^ value >> 27) * UINT64_C(0x94d049bb133111eb);
    return value ^ value >> 31;
}

static void make_noise(struct bench *bench)
{
    for (size_t at = 0; at < DATA_SIZE; at += sizeof(uint64_t))
        re_put(bench->data + at, next_random(bench), sizeof(uint64_t));
}

/* Nearly every byte is chosen so that the four that it ends are an anchor at any period. */
static void make_anchors(struct bench *bench)
{
    uint8_t inverse = 1;

    while ((uint8_t)(inverse * RE_ANCHOR_MULTIPLIER) != 1)
        inverse += 2;
    make_noise(bench);
    for (uint8_t *word = bench->data; word + RE_ANCHOR_WIDTH <= bench->data + DATA_SIZE; word++) {
        uint32_t rest = (re_load32_little(word) & 0xffffff) * RE_ANCHOR_MULTIPLIER;

        if (word > bench->data && (size_t)(word - bench->data) % FREE_BYTE_EVERY == 0)
            continue;
        word[3] = (uint8_t)((UINT8_MAX - (rest >> 24)) * inverse);
    }
}

/* One chunk, with an anchor at its start, comes again and again with other bytes after it. */
static void make_collisions(struct bench *bench)
{
    uint8_t chunk[CHUNK];

    make_anchors(bench);
    memcpy(chunk, bench->data, CHUNK);
    make_noise(bench);
    for (size_t at = 0; at + CHUNK <= DATA_SIZE; at += CHUNK + sizeof(uint64_t))
        memcpy(bench->data + at, chunk, CHUNK);
}

/* Stretches too short for a run of one value, each with a period of its own. */
static void make_periods(struct bench *bench)
{
    enum {
        STRETCH = 120,
        PERIOD_MAX = 7
    };

    make_noise(bench);
    for (size_t at = 0; at < DATA_SIZE; at++) {
        size_t period = at / STRETCH % PERIOD_MAX + 1;

        if (at % STRETCH >= period)
            bench->data[at] = bench->data[at - period];
    }
}

static void make_text(struct bench *bench)
{
    FILE *file = fopen(bench->text_path, "rb");

    if (file == NULL || fread(bench->data, 1, DATA_SIZE, file) != DATA_SIZE) {
        fprintf(stderr, "codec: cannot read %d bytes of %s\n", DATA_SIZE, bench->text_path);
        exit(EXIT_FAILURE);
    }
    fclose(file);
}

static struct re_sealed discard(void *context, struct re_bytes body, uint8_t class)
{
    (void)context;
    (void)body;
    (void)class;
    return (struct re_sealed){0};
}

/* Returns the seconds spent in the sender. Times are the frames' numbers. */
static double send_data(struct re_sender *sender, const uint8_t *data, re_time *now)
{
    static uint8_t bytes[HEADERS + PAYLOAD] = {0x45, [9] = RE_UDP};
    const struct re_frame frame = {.data = bytes, .length = sizeof bytes};
    double total = 0;

    for (size_t at = 0; at + PAYLOAD <= DATA_SIZE; at += PAYLOAD) {
        struct re_layout layout;
        double began;

        memcpy(bytes + HEADERS, data + at, PAYLOAD);
        began = seconds();
        re_frame_parse(&frame, false, &layout);
        re_sender_send(sender, &frame, &layout, ++*now);
        re_sender_flush(sender, *now);
        re_sender_assume_stored(sender, *now - UNACKNOWLEDGED_FRAMES);
        total += seconds() - began;
    }
    return total;
}

static double encoding_rate(struct bench *bench, enum re_compress mode, bool repeated)
{
    struct re_settings settings = re_settings_default();
    struct re_counters counters = {0};
    re_time now = UNACKNOWLEDGED_FRAMES;
    struct re_sender *sender;
    double spent;

    settings.compress = mode;
    sender = re_sender_new(&(struct re_sender_setup){
        .pool = &bench->pool,
        .workspace = bench->workspace,
        .settings = &settings,
        .counters = &counters,
        .output = {.emit = discard},
        .seed = next_random(bench),
        .keepalive = RE_SECOND,
    });
    if (sender == NULL)
        exit(EXIT_FAILURE);
    re_sender_resize(sender, bench->pool.count, bench->pool.count);
    spent = send_data(sender, bench->data, &now);
    if (repeated)
        spent = send_data(sender, bench->data, &now);
    re_sender_free(sender);
    return DATA_SIZE / spent;
}

static double aes_rate(void)
{
    static uint8_t block[AES_BLOCK];
    const uint8_t key[RE_KEY_SIZE] = {0};
    uint8_t tag[RE_TAG_SIZE];
    EVP_CIPHER_CTX *context = EVP_CIPHER_CTX_new();
    double began = seconds();
    int length;

    EVP_EncryptInit_ex2(context, EVP_aes_256_gcm(), key, NULL, NULL);
    for (size_t at = 0; at < DATA_SIZE; at += AES_BLOCK) {
        EVP_EncryptInit_ex2(context, NULL, NULL, key, NULL);
        EVP_EncryptUpdate(context, block, &length, block, AES_BLOCK);
        EVP_EncryptFinal_ex(context, block, &length);
        EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_GET_TAG, sizeof tag, tag);
    }
    EVP_CIPHER_CTX_free(context);
    return DATA_SIZE / (seconds() - began);
}

static int compare(const void *left, const void *right)
{
    return (*(const double *)left > *(const double *)right) -
           (*(const double *)left < *(const double *)right);
}

static double median(double *values)
{
    qsort(values, ROUNDS, sizeof *values, compare);
    return values[ROUNDS / 2];
}

/* `auto` ends at the lowest step when the processor is the limit. `never` samples most densely. */
static void measure(struct bench *bench, const struct row *row)
{
    static const enum re_compress modes[] = {RE_COMPRESS_AUTO, RE_COMPRESS_NEVER,
                                             RE_COMPRESS_ALWAYS};

    row->make(bench);
    printf("%-22s", row->name);
    for (size_t i = 0; i < RE_COUNT(modes); i++) {
        double rates[ROUNDS];
        double ratios[ROUNDS];

        for (size_t round = 0; round < ROUNDS; round++) {
            rates[round] = encoding_rate(bench, modes[i], row->repeated);
            ratios[round] = rates[round] / aes_rate();
        }
        printf(" %7.0f (%5.2f)", median(rates) / 1e6, median(ratios));
    }
    putchar('\n');
}

int main(int count, char **words)
{
    static const struct row rows[] = {
        {"new noise", make_noise, false},
        {"repeated noise", make_noise, true},
        {"every place an anchor", make_anchors, false},
        {"colliding chunks", make_collisions, false},
        {"short periods", make_periods, false},
        {"new HTML", make_text, false},
    };
    void *cache =
        mmap(NULL, CACHE_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    struct bench bench = {.workspace = re_workspace_new(8 << 20), .data = malloc(DATA_SIZE)};

    if (cache == MAP_FAILED || bench.workspace == NULL || bench.data == NULL)
        exit(EXIT_FAILURE);
    madvise(cache, CACHE_SIZE, MADV_HUGEPAGE);
    bench.workspace->load.step = 0;
    printf("Encoding on one core, in MB/s (and times AES-256-GCM), by `compress`\n%22s %15s %15s "
           "%15s\n",
           "", "auto, busy", "never", "always");
    re_pool_init(&bench.pool, cache, CACHE_SIZE);
    bench.text_path = count > 1 ? words[1] : NULL;
    for (size_t i = 0; i < RE_COUNT(rows) - (bench.text_path == NULL); i++)
        measure(&bench, &rows[i]);
    re_workspace_free(bench.workspace);
    free(bench.data);
    return EXIT_SUCCESS;
}

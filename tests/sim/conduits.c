/*
 * retap-ssh's streams between two ends whose readers stall or leave, over a conduit that comes,
 * goes and is tampered with. Usage: conduits [FIRST-SEED [SEEDS]]
 */
#include <string.h>

#include "libre/base/util.h"
#include "ssh/stream.h"
#include "tests/sim/chance.h"
#include "tests/sim/require.h"

enum {
    SEEDS = 60,
    LENGTH_MAX = 600000,
    STEP_MAX = 30000,
    TURNS_MAX = 1000000,
};

struct end {
    struct stream stream;
    struct channel ssh;
    struct channel conduit;
    bool attached;
    uint8_t data[LENGTH_MAX];
    size_t length;
    size_t given;  /* by its source */
    size_t taken;  /* by its sink */
    size_t wanted; /* by its sink, which then leaves */
};

struct totals {
    size_t conduits;
    size_t forgeries;
    size_t stops;
};

struct run {
    struct chance chance;
    uint64_t now;
    struct end ends[2];
    struct totals *totals;
};

static size_t some_of(struct run *run, size_t available)
{
    size_t step = chance_between(&run->chance, 0, chance_of(&run->chance, 0.3) ? 20 : STEP_MAX);

    return RE_MIN(step, available);
}

static void feed(struct run *run, struct end *end)
{
    struct outflow *out = &end->stream.out;
    size_t length = some_of(run, RE_MIN(end->length - end->given, fifo_room(&out->kept)));

    fifo_append(&out->kept, (struct re_bytes){end->data + end->given, length});
    end->given += length;
    out->ended = end->given == end->length;
}

static void drain(struct run *run, struct end *end, const struct end *other)
{
    struct fifo *ready = &end->stream.in.ready;
    size_t length = some_of(run, ready->length);

    require(length <= other->given - end->taken &&
                memcmp(fifo_bytes(ready).data, other->data + end->taken, length) == 0,
            "the sink gets the source's bytes, each once");
    fifo_drop(ready, length);
    end->taken += length;
    if (end->taken > end->wanted && !end->stream.in.stopped) {
        stream_stop(&end->stream);
        run->totals->stops++;
    }
}

static void detach(struct end *end)
{
    if (end->attached)
        stream_rewind(&end->stream);
    end->attached = false;
}

static void attach(struct run *run)
{
    uint8_t key[CONDUIT_KEY_SIZE];

    chance_noise(&run->chance, key, sizeof key);
    for (size_t i = 0; i < RE_COUNT(run->ends); i++) {
        require(channel_set_key(&run->ends[i].conduit, key), "there is GMAC");
        run->ends[i].attached = true;
        stream_rewind(&run->ends[i].stream);
    }
    run->totals->conduits++;
}

static struct re_bytes leave(struct run *run, struct channel *from, const struct channel *to)
{
    struct re_bytes bytes = fifo_bytes(&from->out);

    bytes.length = some_of(run, RE_MIN(bytes.length, fifo_room(&to->in) / 2));
    fifo_drop(&from->out, bytes.length);
    return bytes;
}

static enum channel_result hear(struct end *end, struct channel *channel)
{
    enum channel_result result;
    struct message message;

    while ((result = channel_take(channel, &message)) == CHANNEL_MESSAGE)
        require(stream_hear(&end->stream, &message), "what is accepted keeps the rules");
    return result;
}

static void cross_ssh(struct run *run, struct end *from, struct end *to)
{
    fifo_append(&to->ssh.in, leave(run, &from->ssh, &to->ssh));
    require(hear(to, &to->ssh) == CHANNEL_INCOMPLETE, "ssh carries only whole messages");
}

/* Flips a bit, swallows bytes, or repeats them. */
static void tamper(struct run *run, struct fifo *in, struct re_bytes last)
{
    size_t start = in->length - last.length;

    switch (chance_between(&run->chance, 0, 2)) {
    case 0:
        fifo_space(in)[-(ptrdiff_t)chance_between(&run->chance, 1, last.length)] ^= 1;
        break;
    case 1:
        fifo_cut(in, start, in->length);
        break;
    default:
        fifo_append(in, last);
    }
}

static void cross_conduit(struct run *run, struct end *from, struct end *to)
{
    struct re_bytes bytes = leave(run, &from->conduit, &to->conduit);

    if (!to->attached)
        return;
    fifo_append(&to->conduit.in, bytes);
    if (bytes.length > 0 && chance_of(&run->chance, 0.01))
        tamper(run, &to->conduit.in, bytes);
    if (hear(to, &to->conduit) == CHANNEL_INVALID) {
        detach(to);
        run->totals->forgeries++;
    }
}

/* An end learns late that the other has left the conduit, as it does from a timer or a message. */
static void take_turn(struct run *run, struct end *end, struct end *other)
{
    struct chance *chance = &run->chance;

    if (chance_of(chance, 0.7))
        feed(run, end);
    if (chance_of(chance, 0.5))
        drain(run, end, other);
    stream_tell(&end->stream, &end->ssh, run->now);
    stream_send(&end->stream, end->attached ? &end->conduit : &end->ssh, run->now);
    if (chance_of(chance, 0.5))
        cross_ssh(run, end, other);
    if (end->attached)
        cross_conduit(run, end, other);
    if (chance_of(chance, other->attached ? 0.005 : 0.1))
        detach(end);
    if (!end->attached && !other->attached && chance_of(chance, 0.05))
        attach(run);
}

static void open_end(struct run *run, enum side side, size_t window)
{
    struct end *end = &run->ends[side];

    require(stream_init(&end->stream, window) && channel_init(&end->ssh, side) &&
                channel_init(&end->conduit, side),
            "there is memory");
    end->length = chance_between(&run->chance, 0, chance_of(&run->chance, 0.2) ? 1 : LENGTH_MAX);
    end->wanted = chance_between(&run->chance, 0, 4 * LENGTH_MAX);
    chance_noise(&run->chance, end->data, end->length);
}

static void close_end(struct end *end, const struct end *other)
{
    require(stream_in_is_over(&end->stream), "a direction is over at the receiver first");
    require(end->stream.in.stopped || end->taken == other->length, "no stream is cut short");
    stream_clear(&end->stream);
    channel_clear(&end->ssh);
    channel_clear(&end->conduit);
}

static bool is_over(const struct end *end, const struct end *other)
{
    return stream_out_is_over(&end->stream) && !channel_is_busy(&end->ssh) &&
           other->ssh.in.length == 0;
}

static void simulate(uint64_t seed, struct totals *totals)
{
    static struct run run;
    struct end *client = &run.ends[SIDE_CLIENT];
    struct end *server = &run.ends[SIDE_SERVER];

    memset(&run, 0, sizeof run);
    run.chance.state = seed;
    run.totals = totals;

    size_t window = chance_between(&run.chance, 5000, 300000);

    open_end(&run, SIDE_CLIENT, window);
    open_end(&run, SIDE_SERVER, window);
    for (size_t turn = 0; !is_over(client, server) || !is_over(server, client); turn++) {
        require(turn < TURNS_MAX, "both directions come to an end");
        run.now += chance_between(&run.chance, 0, 10);
        take_turn(&run, client, server);
        take_turn(&run, server, client);
    }
    close_end(client, server);
    close_end(server, client);
}

int main(int count, char **words)
{
    uint64_t first = count > 1 ? strtoull(words[1], NULL, 10) : 1;
    uint64_t seeds = count > 2 ? strtoull(words[2], NULL, 10) : SEEDS;
    struct totals totals = {0};

    for (uint64_t seed = first; seed < first + seeds; seed++) {
        printf("seed %llu\n", (unsigned long long)seed);
        fflush(stdout);
        simulate(seed, &totals);
    }
    printf("%zu conduits, %zu forgeries, %zu stops\n", totals.conduits, totals.forgeries,
           totals.stops);
    require(seeds < SEEDS || (totals.forgeries > 0 && totals.stops > 0), "the mishaps happen");
    return 0;
}

/* What retapctl stats says of stores and recalls. */
#include "tests/unit/scratch.h"

#include "ctl/stats_view.h"

/* The daemon's members. */
#define OLDER ""
#define OFF "'store':null,"
#define STORE(members) "'store':{" members "},"
#define ON STORE("'state':'ready'")

/* The peer's. */
#define HAS "'store':true,"
#define LACKS "'store':false,"
#define COSTLY "'tx':{'plain_bytes':1e8,'wire_bytes':1.05e8,"
#define EVICTING(room)                                                                             \
    COSTLY "'evicted_bytes':3e7,'history_bytes':8e6,'history_room_bytes':" #room                   \
           ",'history_grant_bytes':5e11}"
#define EMPTIED "'sessions':2," COSTLY "'cache_bytes':5e7}"
#define FULL(limit)                                                                                \
    "'rx':{'plain_bytes':1e8,'wire_bytes':1e8,'cache_bytes':" #limit                               \
    ",'cache_limit_bytes':" #limit "}"
#define RECALLS(members) "'tx':{'plain_bytes':1,'wire_bytes':1e6,'recalled_pages':200," members "}"
#define IDLE "'tx':{}"

struct example {
    const char *daemon;
    const char *peer;
    const char *said;
    const char *unsaid;
};

static void check(const struct example *examples, size_t count)
{
    const struct palette none = {"", "", "", "", ""};

    for (const struct example *example = examples; example < examples + count; example++) {
        json_t *stats = scratch_json("{%s'peers':[{'name':'a','state':'up',%s}]}", example->daemon,
                                     example->peer);
        FILE *out = scratch_capture();

        stats_view_print(stats, NULL, &none, out);
        json_decref(stats);

        const char *text = scratch_captured(out);

        assert_contains(text, example->said);
        assert_lacks(text, example->unsaid);
    }
}

static void the_store_is_shown_as_far_as_it_is_known(void **state)
{
    static const struct example examples[] = {
        {OLDER, IDLE, "cache: ", "store"},
        {OFF, LACKS IDLE, " 0 B\n  store: off\n\n", "warning"},
        {STORE("'state':'ready','used_bytes':1024,'size_bytes':2048,'directory':'/x\\n','pages':1,"
               "'plain_bytes':4096,'age_seconds':90000,'index_bytes':8,'trouble':null"),
         IDLE,
         "  store: ready, 1.00 KiB used of 2.00 KiB in /x?\n"
         "    holds: 4.00 KiB of traffic, up to 1 d 1 h old, with an index of 8 B\n\n",
         "warning"},
        {STORE("'state':'ready','damaged_pages':1,'skipped_pages':2,'trouble':'\\u001b%s'"), IDLE,
         "faults: 2 skipped pages, 1 damaged page\n    last trouble: ?%s\n", "to do"},
        {ON, HAS IDLE, "  store: on both hosts\n", "holds"},
        {OFF, HAS IDLE, "  store: only on a\n", "to do"},
        {ON, LACKS IDLE, "only on this host, so it serves only what a sends\n", "to do"},
        {OFF, LACKS IDLE, "  store: on neither host\n", "to do"},
        {ON, LACKS "'state':'down','sessions':1", "down for", "only on"},
        {ON, RECALLS("'recall_saved_bytes':2048"), "history 0 B, recalls 2.00 KiB, summ", "late"},
    };

    (void)state;
    check(examples, COUNT(examples));
}

static void trouble_is_put_down_to_its_host(void **state)
{
    static const struct example examples[] = {
        {STORE("'state':'failing','too_slow':true"), IDLE, "cannot write", "too slow"},
        {STORE("'state':'unavailable'"), IDLE, "without it\n    to do: on this host", "holds"},
        {STORE("'state':'hung','too_slow':true"), IDLE, "does not answer", "too slow"},
        {STORE("'state':'loading'"), IDLE, "store: loading, ", "warning"},
        {STORE("'state':'ready','too_small':true,'returned_bytes':2048"), IDLE,
         "2.00 KiB came again after it was evicted\n    to do: on this host, raise store-size",
         "too slow"},
        {STORE("'state':'ready','too_small':true,'too_slow':true"), IDLE,
         "restart retapd\n    warning: the store is too slow", "cache-size"},
        {ON, HAS RECALLS("'refused_recalls':19,'late_recalls':1"),
         "recalls: 200 pages, 19 refused, 1 too late\n", "warning"},
        {ON, HAS RECALLS("'refused_recalls':90"), "see 'retapctl stats' on a: its store", "set "},
        {ON, LACKS RECALLS("'refused_recalls':90"), "to do: set store-size on a\n", "its store"},
        {OFF, HAS RECALLS("'refused_recalls':90"), "90 refused", "warning"},
        {ON, HAS RECALLS("'refused_recalls':900"), "900 refused", "warning"},
        {OFF, HAS RECALLS("'late_recalls':90"), "line, or a slow disk on a\n", "disk on this"},
        {ON, LACKS RECALLS("'late_recalls':90"), "or a slow disk on this host\n", "disk on a"},
    };

    (void)state;
    check(examples, COUNT(examples));
}

static void a_store_is_advised_only_where_it_lacks(void **state)
{
    static const struct example examples[] = {
        {OLDER, EVICTING(8e6), "raise cache-size on this host\n", "store"},
        {ON, LACKS EVICTING(8e6), "set store-size on a; or raise cache-size on this host\n",
         "too;"},
        {OFF, LACKS EVICTING(5e11), "set store-size on a, and best here too\n", "cache-size"},
        {OFF, HAS EVICTING(8e6), "says of the store on a\n", "cache is too small"},
        {ON, LACKS EMPTIED, "across restarts, set store-size on a\n", "cache-size"},
        {ON, HAS EMPTIED, "0.0% was found", "emptied"},
        {ON, HAS COSTLY "'recall_saved_bytes':5e7}", "the codec removed 50.0%", "was found"},
        {OFF, FULL(8), "set store-size or raise cache-size on this host;", "says why"},
        {OFF, FULL(5e11), "set store-size on this host;", "raise"},
        {ON, FULL(8), "on a says why", "no room"},
        {STORE("'state':'failing'"), FULL(8), "repeats, raise cache-size on this", "set store"},
    };

    (void)state;
    check(examples, COUNT(examples));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_store_is_shown_as_far_as_it_is_known),
        cmocka_unit_test(trouble_is_put_down_to_its_host),
        cmocka_unit_test(a_store_is_advised_only_where_it_lacks),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}

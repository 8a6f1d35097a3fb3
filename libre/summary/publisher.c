#include "libre/summary/publisher.h"

enum {
    /* On the underlay: base64 makes four bytes of three, and TLS, TCP and its acks add one. */
    COST_OF_THREE_BYTES = 5,
    MESSAGE_COST = 300,
    CREDIT_MAX = 1 << 20,
};

/* What the peer lacks of one filter. */
struct news {
    uint32_t first_page;
    uint32_t pieces;
    int64_t described;
    bool outdated; /* it holds another edition */
};

static bool is_news(const struct re_held *page, const void *writer)
{
    return page != NULL && page->writer != writer;
}

static struct news news_of(const struct re_told *told, const struct re_listing *listing,
                           const void *writer)
{
    bool current = told->edition == listing->edition;
    struct news news = {.first_page = current ? told->pages : 0,
                        .outdated = told->holds && !current};

    for (size_t i = news.first_page; i < listing->page_count; i++) {
        if (is_news(listing->pages[i], writer)) {
            news.pieces += listing->pages[i]->key_count;
            news.described += listing->pages[i]->listed;
        }
    }
    return news;
}

static struct re_bytes gather_keys(const struct re_listing *listing, uint32_t first_page,
                                   const void *writer, uint8_t *buffer)
{
    struct re_writer keys = re_writer(buffer, RE_FILTER_MAX);

    for (size_t i = first_page; i < listing->page_count; i++) {
        const struct re_held *page = listing->pages[i];

        if (is_news(page, writer))
            re_write_bytes(&keys, page->keys, (size_t)page->key_count * RE_FILTER_KEY_SIZE);
    }
    return re_written(&keys);
}

static bool tell(struct re_publisher *publisher, const struct re_listing *listing,
                 const void *writer, uint8_t *buffer, struct re_filter_change *change)
{
    struct re_told *told = &publisher->told[change->filter];
    struct news news = news_of(told, listing, writer);
    uint32_t length = RE_MIN(news.pieces * RE_FILTER_KEY_SIZE, listing->bloom.size);
    int64_t cost = MESSAGE_COST + (int64_t)length * COST_OF_THREE_BYTES / 3;
    int64_t credit = publisher->credit + news.described - cost * RE_SUMMARY_SHARE;

    if (told->edition != listing->edition)
        *told = (struct re_told){.edition = listing->edition};
    if (news.pieces == 0)
        told->pages = listing->page_count;
    if (news.pieces == 0 || credit < 0) {
        publisher->credit -= news.outdated ? MESSAGE_COST * RE_SUMMARY_SHARE : 0;
        return news.outdated;
    }

    change->size = listing->bloom.size;
    change->clear = !told->holds;
    change->whole = length == listing->bloom.size;
    change->pieces = change->whole ? listing->bloom.pieces : news.pieces;
    change->data = change->whole ? (struct re_bytes){listing->bloom.bits, length}
                                 : gather_keys(listing, news.first_page, writer, buffer);
    told->pieces = change->pieces + (change->whole ? 0 : told->pieces);
    told->pages = listing->page_count;
    told->holds = true;
    publisher->credit = RE_MIN(credit, CREDIT_MAX);
    return true;
}

static bool has_changed(const struct re_told *told, const struct re_listing *listing)
{
    return told->edition != listing->edition || told->pages != listing->page_count;
}

bool re_publish(struct re_publisher *publisher, const struct re_catalog *catalog,
                const void *writer, uint8_t buffer[RE_FILTER_MAX], struct re_filter_change *change)
{
    bool tried[RE_FILTERS] = {false};

    for (;;) {
        const struct re_listing *best = NULL;

        for (uint32_t i = 0; i < catalog->filter_count; i++) {
            const struct re_listing *listing = &catalog->listings[i];

            if (!tried[i] && has_changed(&publisher->told[i], listing) &&
                (best == NULL || re_listing_outranks(listing, best)))
                best = listing;
        }
        if (best == NULL)
            return false;
        *change = (struct re_filter_change){.filter = (uint32_t)(best - catalog->listings)};
        tried[change->filter] = true;
        if (tell(publisher, best, writer, buffer, change))
            return true;
    }
}

struct re_filter_totals re_published_totals(const struct re_publisher *publisher,
                                            const struct re_catalog *catalog)
{
    struct re_filter_totals totals = {0};

    for (size_t i = 0; i < catalog->filter_count; i++) {
        struct re_bloom bloom = catalog->listings[i].bloom;

        bloom.pieces = publisher->told[i].pieces;
        if (publisher->told[i].holds)
            re_bloom_count(&bloom, &totals);
    }
    return totals;
}

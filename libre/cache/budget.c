#include "libre/cache/budget.h"

#include "libre/base/util.h"

enum {
    RESERVE_SHARE = 32, /* kept free, so that anyone can begin before the next round */
    SPARE_PAGES = 2,
};

static const double BUSY_SHARE = 9.0 / 16;
static const double RATE_MEMORY = 0.9;

/* Demand looks two rounds ahead, so that pages are free by the time they are needed. */
static void observe(struct re_account *account, uint32_t pages)
{
    uint64_t opened = account->opened - account->opened_before;
    uint64_t ahead = opened > 0 ? 2 * opened + SPARE_PAGES : 0;

    account->opened_before = account->opened;
    account->rate = account->rate * RATE_MEMORY + (double)opened;
    account->demand = (uint32_t)RE_MIN(account->used + ahead, pages);
}

static uint32_t allowance(const struct re_account *account, uint32_t level)
{
    return RE_MAX(account->guarantee, level);
}

/* The highest even share at which all that is wanted and allowed still fits. */
static uint32_t find_level(struct re_account *const *accounts, size_t count, uint32_t pages)
{
    uint32_t low = 0;
    uint32_t high = pages;

    while (low < high) {
        uint32_t level = high - (high - low) / 2;
        uint64_t total = 0;

        for (size_t i = 0; i < count; i++)
            total += RE_MIN(accounts[i]->demand, allowance(accounts[i], level));
        if (total <= pages)
            low = level;
        else
            high = level - 1;
    }
    return low;
}

void re_budget_share(struct re_account *const *accounts, size_t count, uint32_t pages)
{
    double total_rate = 1; /* a page of nobody's, so that a trickle long ago earns nothing */
    uint32_t level;

    pages -= pages / RESERVE_SHARE;
    for (size_t i = 0; i < count; i++) {
        observe(accounts[i], pages);
        total_rate += accounts[i]->rate;
    }
    for (size_t i = 0; i < count; i++)
        accounts[i]->guarantee = (uint32_t)(BUSY_SHARE * pages * accounts[i]->rate / total_rate);

    level = find_level(accounts, count, pages);
    for (size_t i = 0; i < count; i++) {
        struct re_account *account = accounts[i];
        uint32_t allowed = allowance(account, level);

        if (account->demand >= RE_MIN(allowed, account->limit) || account->limit < allowed / 2)
            account->limit = allowed;
    }
}

#include "common/tally.h"

#include <glib.h>

const char *const extra_names[EXTRAS] = {"duplicated",       "corrupted",
                                         "ecn_marked",       "background_sent",
                                         "background_bytes", "background_dropped"};

void tally_init(struct tally *tally, nanos tolerance)
{
    *tally = (struct tally){.tolerance = tolerance,
                            .delays = {histogram_new(), histogram_new()},
                            .lateness = histogram_new()};
}

void tally_clear(struct tally *tally)
{
    g_free(tally->delays[UPLINK]);
    g_free(tally->delays[DOWNLINK]);
    g_free(tally->lateness);
}

struct totals tally_totals(const struct tally *tally)
{
    struct totals totals = tally->totals;
    FOR_EACH_DIRECTION (direction)
        totals.ledgers[direction].delay = histogram_spread(tally->delays[direction]);
    totals.lateness = histogram_spread(tally->lateness);
    return totals;
}

uint64_t ledger_sum(const struct ledger *ledger, enum fate_class class)
{
    uint64_t sum = 0;
    for (enum fate fate = 0; fate < FATE_COUNT; fate++)
        sum += fate_class(fate) == class ? ledger->fates[fate] : 0;
    return sum;
}

uint64_t ledger_accounted(const struct ledger *ledger)
{
    uint64_t sum = 0;
    for (enum fate fate = 0; fate < FATE_COUNT; fate++)
        sum += ledger->fates[fate];
    return sum;
}

double ledger_throughput(const struct ledger *ledger)
{
    nanos span = ledger->last_out - ledger->first_in;
    return span > 0 ? 8 * (double)ledger->delivered_bytes / nanos_in(span, SECOND) : 0;
}

/* A run's totals. The node keeps them as it goes, and analysis counts them again from the log. */
#ifndef SQUALL_COMMON_TALLY_H
#define SQUALL_COMMON_TALLY_H

#include "common/direction.h"
#include "common/fate.h"
#include "common/histogram.h"

/* Counts that stand beside the ledger's sum. */
enum extra {
    EXTRA_DUPLICATED, /* these are among `in` */
    EXTRA_CORRUPTED,  /* these two are among the delivered */
    EXTRA_MARKED,
    EXTRA_BACKGROUND_SENT, /* background load is in no other count */
    EXTRA_BACKGROUND_BYTES,
    EXTRA_BACKGROUND_DROPPED,
    EXTRAS
};

/* As in JSON. */
extern const char *const extra_names[EXTRAS];

struct ledger {
    uint64_t in;
    uint64_t extras[EXTRAS];
    uint64_t fates[FATE_COUNT];
    uint64_t delivered_bytes;
    nanos first_in;
    nanos last_out;
    struct spread delay;
    double delay_sum; /* nanoseconds, for the mean between two readings */
    uint64_t queued;  /* waiting in queues at this moment; only in live counters */
};

struct totals {
    struct ledger ledgers[DIRECTIONS];
    struct spread lateness; /* early counts as much as late */
    double lateness_sum;
    uint64_t past_tolerance;
};

struct tally {
    struct totals totals;
    nanos tolerance;
    struct histogram *delays[DIRECTIONS];
    struct histogram *lateness;
};

void tally_init(struct tally *tally, nanos tolerance);
void tally_clear(struct tally *tally);

static inline void tally_enter(struct tally *tally, enum direction direction, nanos time,
                               uint64_t count)
{
    struct ledger *ledger = &tally->totals.ledgers[direction];
    if (ledger->in == 0)
        ledger->first_in = time;
    ledger->in += count;
}

/* Any fate but delivery. */
static inline void tally_end(struct tally *tally, enum direction direction, enum fate fate,
                             uint64_t count)
{
    tally->totals.ledgers[direction].fates[fate] += count;
}

struct delivery {
    uint32_t bytes;
    nanos in;
    nanos out;
    nanos lateness;
    uint8_t marks;
};

static inline void tally_deliver(struct tally *tally, enum direction direction,
                                 struct delivery delivery)
{
    struct ledger *ledger = &tally->totals.ledgers[direction];
    ledger->fates[FATE_DELIVERED]++;
    ledger->delivered_bytes += delivery.bytes;
    if (delivery.marks != 0) {
        ledger->extras[EXTRA_CORRUPTED] += (delivery.marks & MARK_CORRUPTED) != 0;
        ledger->extras[EXTRA_MARKED] += (delivery.marks & MARK_CONGESTION) != 0;
    }
    ledger->last_out = nanos_max(ledger->last_out, delivery.out);
    ledger->delay_sum += (double)(delivery.out - delivery.in);
    tally->totals.lateness_sum += (double)nanos_abs(delivery.lateness);
    histogram_add(tally->delays[direction], delivery.out - delivery.in);
    histogram_add(tally->lateness, nanos_abs(delivery.lateness));
    tally->totals.past_tolerance += nanos_abs(delivery.lateness) > tally->tolerance;
}

static inline void tally_background(struct tally *tally, enum direction direction, enum fate fate,
                                    uint32_t bytes)
{
    uint64_t *extras = tally->totals.ledgers[direction].extras;
    extras[fate == FATE_DELIVERED ? EXTRA_BACKGROUND_SENT : EXTRA_BACKGROUND_DROPPED]++;
    extras[EXTRA_BACKGROUND_BYTES] += fate == FATE_DELIVERED ? bytes : 0;
}

/* The totals so far, with their percentiles filled in. */
struct totals tally_totals(const struct tally *tally);

uint64_t ledger_sum(const struct ledger *ledger, enum fate_class class);
/* Of all fates. It equals `in` where the ledger balances. */
uint64_t ledger_accounted(const struct ledger *ledger);
/* Delivered IP bits over the time from the first arrival to the last delivery. */
double ledger_throughput(const struct ledger *ledger);

#endif

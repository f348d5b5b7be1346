#include "control/analysis/outcome.h"

#include <inttypes.h>

#define LATE_SHARE_PERCENT 1
#define STALL_FACTOR 10
#define STRAIN_TIME_LEAST (500 * MILLISECOND)

void outcome_init(struct outcome *outcome, bool virtual_time)
{
    *outcome = (struct outcome){.virtual_time = virtual_time,
                                .reasons = g_ptr_array_new_with_free_func(g_free)};
}

void outcome_clear(struct outcome *outcome)
{
    g_ptr_array_unref(outcome->reasons);
}

const char *verdict_name(enum verdict verdict)
{
    static const char *const names[] = {"valid", "suspect", "incomplete"};
    return names[verdict];
}

void outcome_add_reason(struct outcome *outcome, enum verdict verdict, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    g_ptr_array_add(outcome->reasons, g_strdup_vprintf(format, arguments));
    va_end(arguments);
    outcome->verdict = MAX(outcome->verdict, verdict);
}

static void judge_strain(struct outcome *outcome, const struct strain *strain)
{
    if (strain->time < STRAIN_TIME_LEAST)
        return;
    g_autoptr(GString) text = g_string_new("the set rate of ");
    quantity_describe(text, QUANTITY_RATE, (double)strain->wanted);
    g_string_append(text, " is beyond this machine: for ");
    quantity_describe(text, QUANTITY_TIME, (double)strain->time);
    g_string_append(text, " the node was at its limit, and carried at most ");
    quantity_describe(text, QUANTITY_RATE, (double)strain->carried);
    outcome_add_reason(outcome, VERDICT_SUSPECT, "%s", text->str);
}

void outcome_take_report(struct outcome *outcome, const struct node_report *report)
{
    outcome->totals = report->totals;
    outcome->inversions = report->inversions;
    outcome->dilation_needed = report->dilation_needed;
    judge_strain(outcome, &report->strain);
    if (report->load_overflowed > 0)
        outcome_add_reason(outcome, VERDICT_SUSPECT,
                           "%" PRIu64
                           " datagrams of outside load came faster than the node could read them",
                           report->load_overflowed);
    if (report->abort_cause)
        outcome_add_reason(outcome, VERDICT_INCOMPLETE, "the run was aborted: %s",
                           report->abort_cause);
    if (report->unlogged_cause)
        outcome_add_reason(outcome, VERDICT_INCOMPLETE,
                           "%" PRIu64 " records could not be logged (%s); packets were not "
                           "affected, and the totals are whole",
                           report->unlogged_records, report->unlogged_cause);
}

static void judge_ledger(struct outcome *outcome, enum direction direction)
{
    const struct ledger *ledger = &outcome->totals.ledgers[direction];
    const uint64_t accounted = ledger_accounted(ledger);
    for (enum fate fate = 0; fate < FATE_COUNT; fate++) {
        if (fate_class(fate) == CLASS_LOST_OUTSIDE && ledger->fates[fate] > 0)
            outcome_add_reason(outcome, VERDICT_SUSPECT,
                               "%" PRIu64 " %s packets were lost outside the model, %s",
                               ledger->fates[fate], direction_name(direction), fate_phrase(fate));
    }
    if (accounted != ledger->in)
        outcome_add_reason(outcome, VERDICT_SUSPECT,
                           "the %s ledger does not balance: %" PRIu64 " packets in, %" PRIu64
                           " accounted for",
                           direction_name(direction), ledger->in, accounted);
}

static void judge_lateness(struct outcome *outcome, nanos tolerance)
{
    const struct totals *totals = &outcome->totals;
    g_autoptr(GString) allowed = g_string_new(NULL);
    g_autoptr(GString) worst = g_string_new(NULL);
    quantity_describe(allowed, QUANTITY_TIME, (double)tolerance);
    quantity_describe(worst, QUANTITY_TIME, (double)totals->lateness.max);
    if (totals->past_tolerance > totals->lateness.count / (100 / LATE_SHARE_PERCENT))
        outcome_add_reason(outcome, VERDICT_SUSPECT,
                           "lateness: %" PRIu64 " of %" PRIu64 " packets missed their time by more "
                           "than timing.tolerance (%s), the worst by %s",
                           totals->past_tolerance, totals->lateness.count, allowed->str,
                           worst->str);
    else if (totals->lateness.max > STALL_FACTOR * tolerance)
        outcome_add_reason(outcome, VERDICT_SUSPECT,
                           "lateness: the node stalled for %s, over %d times timing.tolerance (%s)",
                           worst->str, STALL_FACTOR, allowed->str);
}

void outcome_judge_totals(struct outcome *outcome, const struct timing_params *timing)
{
    FOR_EACH_DIRECTION (direction)
        judge_ledger(outcome, direction);
    const guint reasons_before = outcome->reasons->len;
    judge_lateness(outcome, timing->tolerance);
    if (outcome->inversions > 0)
        outcome_add_reason(outcome, VERDICT_SUSPECT,
                           "%" PRIu64 " inversions: packets reached a rank after their time",
                           outcome->inversions);
    if (outcome->dilation_needed > 0 && outcome->reasons->len > reasons_before)
        outcome_add_reason(
            outcome, VERDICT_SUSPECT,
            "the clock ran too fast for this machine; try a larger dilation, such as %.2g",
            outcome->dilation_needed);
}

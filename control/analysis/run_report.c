#include "control/analysis/run_report.h"

#include "common/scenario/nodes.h"
#include "control/stored_files.h"

#include <inttypes.h>

/* A few late frames count through their packets' lateness. More show a hop that is too slow. */
#define LATE_FRAMES_PERCENT 10
#define LATE_FRAMES_FEW 2

static json_t *load_collected(const char *folder, const char *node)
{
    g_autofree char *name = g_strconcat(node, NODE_REPORT_SUFFIX, NULL);
    return node_name_is_valid(node) ? stored_json_read(folder, name, NULL) : NULL;
}

static bool add_node(struct run_report *report, json_t *node, const char *folder, GError **error)
{
    const char *name = json_text_at(node, "name");
    const char *failure = json_text_at(node, "failure");
    json_t *json = json_incref(json_object_get(node, "report"));
    if (!json && !(name && (json = load_collected(folder, name))))
        return fail_system(error, "%s",
                           failure ? failure
                                   : "the run has no end: it was killed, or is still going");
    json_array_append_new(report->owned, json);
    struct node_report own;
    if (!node_report_from_json(json, &own, error))
        return false;
    own.abort_cause = failure ? failure : own.abort_cause;
    node_report_add(&report->sum, &own);
    for (size_t i = 0; i < json_array_size(report->hops); i++)
        json_object_update(json_array_get(report->hops, i),
                           json_array_get(json_object_get(json, "hops"), i));
    return true;
}

static void count_hop_losses(struct run_report *report)
{
    for (size_t i = 0; i < json_array_size(report->hops); i++) {
        const json_t *hop = json_array_get(report->hops, i);
        const bool down = g_strcmp0(json_text_at(hop, "direction"), direction_name(DOWNLINK)) == 0;
        const uint64_t sent = (uint64_t)json_integer_at(hop, "sent");
        const uint64_t received = (uint64_t)json_integer_at(hop, "received");
        report->sum.totals.ledgers[down].fates[FATE_HOP_LOST] +=
            sent > received ? sent - received : 0;
    }
}

/* When ranks lose each other, neither holds the packets that were on their way between them. */
static void count_packets_between_ranks(struct run_report *report)
{
    FOR_EACH_DIRECTION (direction) {
        struct ledger *ledger = &report->sum.totals.ledgers[direction];
        const uint64_t counted = ledger_accounted(ledger);
        ledger->fates[FATE_IN_FLIGHT] += ledger->in > counted ? ledger->in - counted : 0;
    }
}

void run_report_gather(struct run_report *report, json_t *manifest, const char *folder)
{
    const json_t *hops = json_object_get(manifest, "hops");
    *report = (struct run_report){.sum.abort_cause = json_text_at(manifest, "abort_cause"),
                                  .hops = json_is_array(hops) ? json_deep_copy(hops) : json_array(),
                                  .owned = json_array()};
    const json_t *nodes = json_object_get(manifest, "nodes");
    g_autoptr(GString) absences = g_string_new(NULL);
    for (size_t i = 0; i < MAX(json_array_size(nodes), 1); i++) {
        g_autoptr(GError) error = NULL;
        if (!add_node(report, json_array_get(nodes, i), folder, &error) &&
            !strstr(absences->str, error->message))
            g_string_append_printf(absences, "%s%s", absences->len ? "; " : "", error->message);
    }
    if (absences->len > 0)
        report->absences = g_strdup(absences->str);
    else if (report->sum.abort_cause && json_integer_at(manifest, "ranks") > 1)
        count_packets_between_ranks(report);
    else
        count_hop_losses(report);
}

void run_report_clear(struct run_report *report)
{
    json_decref(report->hops);
    json_decref(report->owned);
    g_free(report->absences);
}

static void judge_hop(const json_t *hop, nanos tolerance, struct outcome *outcome)
{
    const char *from = json_text_at(hop, "from");
    const char *to = json_text_at(hop, "to");
    g_autofree char *name =
        g_strdup_printf("the hop from %s to %s", from ? from : "?", to ? to : "?");
    const int64_t frames = json_integer_at(hop, "frames");
    const int64_t late = json_integer_at(hop, "late_frames");
    const nanos displaced_most = json_integer_at(hop, "displaced_most_ns");
    if (late > MAX(frames / (100 / LATE_FRAMES_PERCENT), LATE_FRAMES_FEW))
        outcome_add_reason(outcome, VERDICT_SUSPECT,
                           "%s: %" PRId64 " of %" PRId64 " frames came too late for the modelled "
                           "delay to hide their transit",
                           name, late, frames);
    if (displaced_most > tolerance) {
        g_autoptr(GString) most = g_string_new(NULL);
        quantity_describe(most, QUANTITY_TIME, (double)displaced_most);
        outcome_add_reason(outcome, VERDICT_SUSPECT,
                           "%s: %" PRId64 " packets came too late to enter the model at their own "
                           "time, by up to %s",
                           name, json_integer_at(hop, "displaced"), most->str);
    }
    if (json_integer_at(hop, "overdue") > 0)
        outcome_add_reason(outcome, VERDICT_SUSPECT,
                           "%s: %" PRId64 " datagrams came too late, after they had been given up",
                           name, json_integer_at(hop, "overdue"));
    if (json_integer_at(hop, "repeated") > 0)
        outcome_add_reason(outcome, VERDICT_SUSPECT, "%s: %" PRId64 " datagrams came twice", name,
                           json_integer_at(hop, "repeated"));
}

void run_report_judge(const struct run_report *report, const struct timing_params *timing,
                      struct outcome *outcome)
{
    const char *cause = report->sum.abort_cause;
    struct node_report sum = report->sum;
    if (report->absences) {
        outcome_add_reason(outcome, VERDICT_INCOMPLETE, "%s", report->absences);
        sum.abort_cause = cause && strstr(report->absences, cause) ? NULL : cause;
    }
    outcome_take_report(outcome, &sum);
    for (size_t i = 0; i < json_array_size(report->hops); i++)
        judge_hop(json_array_get(report->hops, i), hop_tolerance(timing), outcome);
}

nanos run_alignment_error(const json_t *manifest, const struct run_report *report)
{
    const json_t *nodes = json_object_get(manifest, "nodes");
    nanos worst = 0;
    nanos second = 0;
    for (size_t i = 0; i < json_array_size(nodes); i++) {
        nanos bound =
            json_integer_at(json_object_get(json_array_get(nodes, i), "clock"), "error_bound_ns");
        second = nanos_max(second, nanos_min(worst, bound));
        worst = nanos_max(worst, bound);
    }
    /* A frame that seemed to come before it was sent proves an error of at least that much. */
    nanos error = nanos_after(worst, second);
    for (size_t i = 0; i < json_array_size(report->hops); i++)
        error =
            nanos_max(error, json_integer_at(json_array_get(report->hops, i), "inversion_most_ns"));
    return error;
}

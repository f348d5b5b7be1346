#include "node/sim/harvest.h"

/* In the order: each direction's delays, then lateness. */
#define TALLY_HISTOGRAMS (DIRECTIONS + 1)

static void send_bytes(struct ranks *ranks, const void *bytes, size_t count)
{
    ranks->send(ranks, 0, g_byte_array_append(g_byte_array_new(), bytes, (guint)count));
}

static void send_text(struct ranks *ranks, const char *text)
{
    send_bytes(ranks, text, text ? strlen(text) + 1 : 0);
}

static void send_histogram(struct ranks *ranks, const struct histogram *histogram)
{
    GByteArray *message = g_byte_array_new();
    if (histogram)
        histogram_pack(histogram, message);
    ranks->send(ranks, 0, message);
}

static struct histogram *receive_histogram(struct ranks *ranks, uint32_t from)
{
    g_autoptr(GByteArray) message = ranks->receive(ranks, from, true);
    return message ? histogram_unpack(message) : NULL;
}

/* NULL unless there are that many. The caller frees it. */
static void *receive_bytes(struct ranks *ranks, uint32_t from, size_t size)
{
    g_autoptr(GByteArray) message = ranks->receive(ranks, from, true);
    return message && message->len == size ? g_memdup2(message->data, size) : NULL;
}

static char *receive_text(struct ranks *ranks, uint32_t from)
{
    g_autoptr(GByteArray) message = ranks->receive(ranks, from, true);
    return message && message->len > 0 ? g_strndup((const char *)message->data, message->len)
                                       : NULL;
}

static struct histogram *histogram_at(const struct tally *tally, size_t index)
{
    return index < DIRECTIONS ? tally->delays[index] : tally->lateness;
}

static void send_share(const struct world *world, struct ranks *ranks)
{
    for (size_t i = 0; i < TALLY_HISTOGRAMS; i++)
        send_histogram(ranks, histogram_at(recorder_tally(world->recorder), i));
    for (size_t i = 0; i < SIDES * world->plan->scenario->workload_count; i++) {
        const struct score *score = &world->scores[i % SIDES][i / SIDES];
        send_bytes(ranks, score, sizeof *score);
        send_text(ranks, score->failure);
        send_histogram(ranks, score->times);
    }
}

static void receive_share(struct world *world, struct ranks *ranks, uint32_t from)
{
    for (size_t i = 0; i < TALLY_HISTOGRAMS; i++) {
        g_autofree struct histogram *part = receive_histogram(ranks, from);
        if (part)
            histogram_merge(histogram_at(recorder_tally(world->recorder), i), part);
    }
    for (size_t i = 0; i < SIDES * world->plan->scenario->workload_count; i++) {
        g_autofree struct score *part = receive_bytes(ranks, from, sizeof *part);
        if (!part)
            return;
        part->failure = receive_text(ranks, from);
        part->times = receive_histogram(ranks, from);
        score_merge(&world->scores[i % SIDES][i / SIDES], part);
        score_clear(part);
    }
}

/* The first rank's percentiles are those of all. */
static json_t *add_reports(struct ranks *ranks, const struct node_report *own)
{
    struct node_report sum = *own;
    g_autoptr(json_t) parts = json_array();
    for (uint32_t from = 1; from < ranks->count; from++) {
        g_autofree char *text = receive_text(ranks, from);
        struct node_report part;
        json_array_append_new(parts, json_loads(text ? text : "", 0, NULL));
        if (node_report_from_json(json_array_get(parts, from - 1), &part, NULL))
            node_report_add(&sum, &part);
    }
    FOR_EACH_DIRECTION (direction)
        sum.totals.ledgers[direction].delay = own->totals.ledgers[direction].delay;
    sum.totals.lateness = own->totals.lateness;
    sum.abort_cause = sum.abort_cause ? sum.abort_cause : ranks->loss;
    return node_report_to_json(&sum);
}

json_t *harvest(struct world *world, struct ranks *ranks, nanos end_time, struct node_report own)
{
    /* So that no rank takes these messages for packets. */
    g_autofree bool *ready = g_new(bool, ranks->count);
    ranks_gather(ranks, &(bool){true}, ready, sizeof *ready);
    if (ranks->rank > 0)
        send_share(world, ranks);
    for (uint32_t from = 1; ranks->rank == 0 && from < ranks->count; from++)
        receive_share(world, ranks, from);
    own.inversions = world->inversions;
    recorder_finish(g_steal_pointer(&world->recorder),
                    (uint64_t[]){world_in_flight(world, UPLINK), world_in_flight(world, DOWNLINK)},
                    end_time, &own);
    if (ranks->rank == 0)
        return add_reports(ranks, &own);
    g_autoptr(json_t) report = node_report_to_json(&own);
    if (ranks->loss)
        return g_steal_pointer(&report);
    g_autofree char *text = json_dumps(report, JSON_COMPACT);
    send_text(ranks, text);
    return node_report_to_json(&(struct node_report){0});
}

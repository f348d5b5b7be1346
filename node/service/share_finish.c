/* From halted to finished: every packet that was sent over a hop is either received or lost. */
#include "node/service/share.h"

#include "common/clock.h"

/* For the slowest node to halt. In virtual time, one that is done waits for the rest as long. */
#define HALT_PATIENCE (6 * SECOND)
#define LANDING_PATIENCE (300 * MILLISECOND)
#define POLL_MS 2

/* Returns whether all is out, and every receiver has as many packets as `sent` gives for its hop.
 */
static bool move_last_frames(struct share *share, const json_t *sent)
{
    const nanos clock_time = clock_now();
    const nanos now = share->real_time ? timeline_model(&share->timeline, clock_time) : 0;
    bool settled = true;
    for (size_t i = 0; i < share->placement->hop_count; i++) {
        const struct hop_sides *hop = &share->hops[i];
        if (hop->sender)
            settled &= hop->sender->channel->flush(hop->sender->channel);
        while (hop->receiver && hop_receiver_read(hop->receiver, now, clock_time))
            continue;
        if (hop->receiver)
            settled &=
                hop->receiver->packets >= (uint64_t)json_integer_value(json_array_get(sent, i));
    }
    return settled;
}

/* Returns the controller's "finish", or NULL. */
static const json_t *await_finish(struct share *share, bool patiently)
{
    const nanos deadline = patiently ? NEVER : clock_now() + HALT_PATIENCE;
    for (nanos tend_at = 0; clock_now() < deadline;) {
        move_last_frames(share, NULL);
        if (clock_now() >= tend_at) {
            g_free(share_tend(share, NEVER));
            tend_at = clock_now() + SHARE_TENDING_INTERVAL;
        }
        if (poll(&(struct pollfd){share->job->control, POLLIN, 0}, 1, POLL_MS) <= 0)
            continue;
        if (!wire_receive(share->job->control, &share->frame, NULL))
            break;
        if (wire_frame_is(&share->frame, "finish"))
            return share->frame.message;
    }
    return NULL;
}

static void settle_hops(struct share *share, const char *cause)
{
    json_t *sent = json_array();
    nanos longest_transit = 0;
    for (size_t i = 0; i < share->placement->hop_count; i++) {
        const struct hop_sender *sender = share->hops[i].sender;
        json_array_append_new(sent, json_integer(sender ? (json_int_t)sender->packets : 0));
        longest_transit = nanos_max(longest_transit, share->transits[i]);
    }
    wire_send(share->job->control, "halted",
              json_pack("{so so}", "sent", sent, "cause", json_readable(cause)), NULL);
    const json_t *finish = await_finish(share, !share->real_time && !cause);
    const nanos deadline = clock_now() + LANDING_PATIENCE + 4 * longest_transit;
    while (!move_last_frames(share, json_object_get(finish, "sent")) && clock_now() < deadline)
        poll(NULL, 0, POLL_MS);
}

static json_t *report_hops(const struct share *share)
{
    json_t *hops = json_array();
    for (size_t i = 0; i < share->placement->hop_count; i++) {
        const struct hop_sides *hop = &share->hops[i];
        json_t *report = hop->receiver ? hop_receiver_report(hop->receiver) : json_object();
        if (hop->sender)
            json_object_set_new(report, "sent", json_integer((json_int_t)hop->sender->packets));
        json_array_append_new(hops, report);
    }
    return hops;
}

void share_leave_report(const struct share *share, const json_t *report)
{
    if (!share->job->options->data_address)
        return;
    const char *node = share->job->scenario->nodes[share->node].name;
    g_autofree char *name = g_strconcat(node, NODE_REPORT_SUFFIX, NULL);
    g_autofree char *path = job_path(share->job, name);
    json_dump_file(report, path, JSON_INDENT(2));
}

json_t *share_finish(struct share *share, nanos end_time, const char *cause,
                     uint64_t load_overflowed)
{
    if (share->placement->hop_count > 0)
        settle_hops(share, cause);
    struct node_report whole = {.abort_cause = cause, .load_overflowed = load_overflowed};
    for (size_t i = 0; i < share->engine_count; i++) {
        struct node_report part = {0};
        engine_close(&share->engines[i], end_time, &part);
        node_report_add(&whole, &part);
    }
    json_t *report = node_report_to_json(&whole);
    json_object_set_new(report, "hops", report_hops(share));
    share_leave_report(share, report);
    return json_pack("{so}", "report", report);
}

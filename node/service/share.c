#include "node/service/share.h"

#include "common/clock.h"
#include "common/scenario/nodes.h"
#include "common/stages/shared_params.h"

#include <unistd.h>

struct share *share_create(const struct job *job, struct placement *placement, bool real_time,
                           GError **error)
{
    const struct scenario *scenario = job->scenario;
    const char *name = json_text_at(job->request, "node");
    g_autoptr(Share) share = g_new0(struct share, 1);
    share->job = job;
    share->real_time = real_time;
    share->node = node_find(scenario, name ? name : "");
    share->placement = placement;
    const size_t hop_count = share->placement->hop_count;
    share->engines = g_new0(struct engine, share->placement->part_count);
    share->hops = g_new0(struct hop_sides, hop_count);
    share->transits = g_new0(nanos, hop_count);
    share->least_delays = g_new(nanos, scenario->stage_count * DIRECTIONS);
    for (size_t i = 0; i < scenario->stage_count * DIRECTIONS; i++)
        share->least_delays[i] = NEVER;
    const json_t *hops = json_object_get(job->request, "hops");
    for (size_t i = 0; i < hop_count; i++) {
        uint64_t token = (uint64_t)json_integer_at(json_array_get(hops, i), "token");
        share->hops[i].meetings[0] = share->hops[i].meetings[1] =
            meeting_make(scenario->general.transport, token);
    }
    if (job->options->folder && placement_uses_node(share->placement, share->node) &&
        json_array_size(hops) == hop_count)
        return g_steal_pointer(&share);
    (void)fail_system(error, "the request does not fit its scenario");
    return NULL;
}

static char *log_path(const struct share *share, size_t part)
{
    g_autofree char *name = placement_log_name(share->placement, part);
    return job_path(share->job, name);
}

bool share_open_logs(struct share *share, GError **error)
{
    for (size_t part = 0; part < share->placement->part_count; part++) {
        g_autofree char *path = log_path(share, part);
        if (share->placement->parts[part].node != share->node)
            continue;
        if (!engine_open(&share->engines[share->engine_count], share->placement, part, path,
                         share->real_time, error))
            return false;
        share->engine_count++;
    }
    return true;
}

void share_free(struct share *share)
{
    for (size_t i = 0; i < share->placement->hop_count; i++) {
        struct hop_sides *hop = &share->hops[i];
        meeting_clear(&hop->meetings[0]);
        meeting_clear(&hop->meetings[1]);
        g_clear_pointer(&hop->receiver, hop_receiver_destroy);
        if (hop->sender)
            hop->sender->channel->destroy(hop->sender->channel);
        g_free(hop->sender);
    }
    for (struct engine *engine = share->engines; engine < share->engines + share->engine_count;
         engine++) {
        if (engine->pipeline)
            continue;
        g_autofree char *path = log_path(share, (size_t)(engine->part - share->placement->parts));
        engine_close(engine, 0, &(struct node_report){0});
        unlink(path);
    }
    wire_frame_clear(&share->frame);
    placement_free(share->placement);
    g_free(share->engines);
    g_free(share->hops);
    g_free(share->transits);
    g_free(share->least_delays);
    g_free(share);
}

/* As in the stages themselves, a least delay never rises during a run. */
void share_review_pace(struct share *share)
{
    const struct scenario *scenario = share->job->scenario;
    if (share->placement->hop_count == 0)
        return;
    for (size_t i = 0; i < scenario->stage_count * DIRECTIONS; i++)
        share->least_delays[i] =
            nanos_min(share->least_delays[i],
                      stage_least_delay(&scenario->stages[i / DIRECTIONS], i % DIRECTIONS));
    g_autofree struct pace *paces = g_new(struct pace, share->placement->part_count);
    pace_plan(&(struct pace_inputs){share->placement, share->least_delays, share->transits}, paces);
    for (size_t i = 0; i < share->engine_count; i++)
        share->engines[i].pace = paces[share->engines[i].part - share->placement->parts];
}

char *share_tend(struct share *share, nanos patience)
{
    const nanos clock_time = clock_now();
    const nanos now = share->real_time ? timeline_model(&share->timeline, clock_time) : 0;
    char *cause = NULL;
    for (size_t i = 0; i < share->placement->hop_count; i++) {
        const struct hop_sides *hop = &share->hops[i];
        if (hop->sender) {
            hop_sender_beat(hop->sender, now);
            hop->sender->channel->probe(hop->sender->channel);
        }
        if (!cause && hop->receiver && clock_time - hop->receiver->heard_at > patience)
            cause = g_strdup_printf(
                "nothing has come from node %s for %d s: it is dead, or the link from it is cut",
                placement_node_name(share->placement, share->placement->hops[i].from),
                (int)(patience / SECOND));
    }
    return cause;
}

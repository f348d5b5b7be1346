/* From prepared to started: the nodes open their hops, then all begin at one instant. */
#include "node/service/share.h"

#include "common/clock.h"

#define LOOPBACK "127.0.0.1"
#define MEETING_PATIENCE (4 * SECOND)
#define MEETING_POLL_MS 10
#define START_WAIT_MOST (10 * SECOND)

enum hop_side {
    SENDING,
    RECEIVING,
    HOP_SIDES
};

static size_t part_at(const struct share *share, size_t hop, enum hop_side side)
{
    return side == SENDING ? share->placement->hops[hop].from : share->placement->hops[hop].to;
}

static bool is_here(const struct share *share, size_t hop, enum hop_side side)
{
    return share->placement->parts[part_at(share, hop, side)].node == share->node;
}

static enum hop_side listening_side(const struct share *share, size_t hop)
{
    const json_t *plan = json_array_get(json_object_get(share->job->request, "hops"), hop);
    return json_is_true(json_object_get(plan, "sender_listens")) ? SENDING : RECEIVING;
}

static const char *peer_name(const struct share *share, size_t hop, enum hop_side side)
{
    return placement_node_name(share->placement, part_at(share, hop, side == SENDING));
}

static bool expect(struct share *share, const char *type, GError **error)
{
    return wire_receive(share->job->control, &share->frame, error) &&
           (wire_frame_is(&share->frame, type) ||
            fail_system(error, "the controller sent \"%s\" in place of \"%s\"", share->frame.type,
                        type));
}

static bool listen_all(struct share *share, GError **error)
{
    const char *host = share->job->options->data_address;
    g_autoptr(json_t) ports = json_array();
    for (size_t hop = 0; hop < share->placement->hop_count; hop++) {
        const enum hop_side side = listening_side(share, hop);
        uint16_t port = 0;
        if (is_here(share, hop, side) &&
            !meeting_listen(&share->hops[hop].meetings[side], host ? host : LOOPBACK, &port, error))
            return false;
        json_array_append_new(ports, json_integer(port));
    }
    return wire_send(share->job->control, "prepared", json_pack("{sO}", "ports", ports), error);
}

static bool call_all(struct share *share, GError **error)
{
    for (size_t hop = 0; hop < share->placement->hop_count; hop++) {
        const enum hop_side side = listening_side(share, hop) == SENDING;
        const json_t *peer = json_array_get(json_object_get(share->frame.message, "peers"), hop);
        const char *host = json_text_at(peer, "host");
        if (is_here(share, hop, side) &&
            !meeting_call(&share->hops[hop].meetings[side], host ? host : LOOPBACK,
                          (uint16_t)json_integer_at(peer, "port"), error))
            return fail_within(error, "no hop to node %s: ", peer_name(share, hop, side));
    }
    return true;
}

/* Returns whether the controller has spoken. `*awaited` is a node that has not been met, or NULL.
 */
static bool hold_meetings(struct share *share, const char **awaited)
{
    const size_t count = share->placement->hop_count * HOP_SIDES;
    g_autofree struct pollfd *waits = g_new(struct pollfd, count * MEETING_POLLS + 1);
    nfds_t used = 1;
    waits[0] = (struct pollfd){share->job->control, POLLIN, 0};
    const char *was_awaited = *awaited;
    *awaited = NULL;
    for (size_t i = 0; i < count; i++) {
        struct meeting *meeting = &share->hops[i / HOP_SIDES].meetings[i % HOP_SIDES];
        if (meeting->fd < 0)
            continue;
        meeting_proceed(meeting, waits + used);
        used += MEETING_POLLS;
        if (!meeting_has_succeeded(meeting))
            *awaited = peer_name(share, i / HOP_SIDES, i % HOP_SIDES);
    }
    poll(waits, used, was_awaited && !*awaited ? 0 : MEETING_POLL_MS);
    return waits[0].revents != 0;
}

static bool meet_all(struct share *share, GError **error)
{
    const nanos deadline = clock_now() + MEETING_PATIENCE;
    for (const char *awaited = ""; awaited;) {
        if (hold_meetings(share, &awaited) || (awaited && clock_now() > deadline))
            return fail_system(error,
                               "no hop to node %s: nothing gets through; does a firewall block %s "
                               "on ports other than the node's own?",
                               awaited ? awaited : "",
                               share->job->scenario->general.transport == TRANSPORT_UDP ? "UDP"
                                                                                        : "TCP");
    }
    json_t *transits = json_array();
    for (size_t hop = 0; hop < share->placement->hop_count; hop++) {
        const struct meeting *meetings = share->hops[hop].meetings;
        json_array_append_new(transits, json_integer(meeting_transit(&meetings[SENDING]) +
                                                     meeting_transit(&meetings[RECEIVING])));
    }
    wire_send(share->job->control, "connected", json_pack("{so}", "transits", transits), NULL);
    /* Callers may still be timing their greetings. */
    for (const char *awaited = NULL; !hold_meetings(share, &awaited);)
        continue;
    return true;
}

static void open_hops(struct share *share, struct engine *engine)
{
    FOR_EACH_DIRECTION (direction) {
        const size_t in = engine->part->hops_in[direction];
        const size_t out = engine->part->hops_out[direction];
        if (in != NO_HOP) {
            share->hops[in].receiver = hop_receiver_create(
                engine, direction, meeting_make_receiver(&share->hops[in].meetings[RECEIVING]),
                share->real_time);
            share->hops[in].receiver->heard_at = timeline_local(&share->timeline, 0);
        }
        if (out != NO_HOP) {
            share->hops[out].sender = g_new(struct hop_sender, 1);
            *share->hops[out].sender = (struct hop_sender){
                engine, direction, meeting_make_sender(&share->hops[out].meetings[SENDING])};
        }
    }
}

static void begin(struct share *share, const json_t *message)
{
    for (size_t hop = 0; hop < share->placement->hop_count; hop++) {
        json_int_t transit =
            json_integer_value(json_array_get(json_object_get(message, "transits"), hop));
        share->transits[hop] = CLAMP(transit, 0, MEETING_PATIENCE);
    }
    share_review_pace(share);
    const nanos origin = timeline_local(&share->timeline, 0);
    struct start_record start = {0};
    if (share->real_time)
        start = (struct start_record){json_integer_at(message, "wall_ns"), origin};
    for (size_t i = 0; i < share->engine_count; i++) {
        engine_start(&share->engines[i], &start);
        open_hops(share, &share->engines[i]);
    }
    const nanos now = clock_now();
    if (origin > now) {
        struct timespec wait = clock_timespec(nanos_min(origin - now, START_WAIT_MOST));
        nanosleep(&wait, NULL);
    }
}

bool share_meet(struct share *share, GError **error)
{
    bool ready =
        listen_all(share, error) &&
        (share->placement->hop_count == 0 ||
         (expect(share, "connect", error) && call_all(share, error) && meet_all(share, error)));
    if (!ready || !expect(share, "start", error))
        return false;
    timeline_take_clock(&share->timeline, share->frame.message);
    share->timeline.origin = json_integer_at(share->frame.message, "origin_ns");
    return true;
}

bool share_start(struct share *share, GError **error)
{
    if (!share_meet(share, error))
        return false;
    begin(share, share->frame.message);
    return true;
}

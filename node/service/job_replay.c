/* Recorded arrivals, in virtual time. With hops, each part goes as far as its input is promised. */
#include "common/clock.h"
#include "node/service/share.h"

#define STUCK_STEPS 5000000
/* Far fewer will do once so much model time has passed, and each may cost a record in the log. */
#define STUCK_TIME (86400 * SECOND)
#define STUCK_STEPS_IN_TIME 100000
#define STEPS_AT_ONCE 4096
#define DATE_LIKE (INT64_C(100000000) * SECOND)
/* A node can be busy for long with one stretch of model time. */
#define HOP_PATIENCE (30 * SECOND)
#define POLL_MS 20

/* Since a packet last left an engine. */
struct idleness {
    int steps;
    nanos time;
};

struct replay {
    struct share *share;
    uint64_t arrivals;
    nanos latest; /* arrival */
    nanos end_time;
    struct idleness *idleness; /* for each engine */
    char *cause;               /* of an early end */
};

static struct packet *make_packet(struct pool *pool, const struct arrival *arrival,
                                  const struct packet_bytes *contents)
{
    struct buffer *buffer = contents ? buffer_acquire(pool, contents->count) : NULL;
    struct packet *packet = buffer || !contents ? packet_acquire(pool, buffer) : NULL;
    if (buffer) {
        buffer->length = arrival->bytes;
        buffer->missing = arrival->bytes - contents->count;
        memcpy(buffer->data, contents->data, contents->count);
        packet_bytes_parse(*contents, arrival->bytes, &buffer->headers);
        buffer_release(pool, buffer);
    }
    if (packet) {
        packet->time = packet->entered = arrival->time;
        packet->bytes = arrival->bytes;
        packet->direction = arrival->direction;
    }
    return packet;
}

static void retire_until(struct replay *replay, struct engine *engine, nanos time)
{
    FOR_EACH_DIRECTION (direction) {
        struct packet_list *exit = pipeline_exit(engine->pipeline, direction);
        while (exit->head && exit->head->time <= time &&
               engine->part->hops_out[direction] == NO_HOP) {
            replay->end_time = nanos_max(replay->end_time, exit->head->time);
            engine_retire(engine, exit, FATE_DELIVERED, 0);
        }
    }
}

/* Only an arrival from a capture has contents. */
static void push(struct replay *replay, struct engine *engine, const struct arrival *arrival,
                 const struct packet_bytes *contents)
{
    const bool is_whole = engine->placement->part_count == 1;
    if (is_whole) {
        pipeline_advance(engine->pipeline, arrival->time);
        retire_until(replay, engine, arrival->time);
    }
    struct packet *packet = make_packet(engine->pool, arrival, contents);
    if (!packet) {
        recorder_lose(engine->recorder, arrival->direction,
                      &(struct lost_record){arrival->time, 1, FATE_MEMORY_LIMIT});
    } else if (is_whole) {
        recorder_enter(engine->recorder, packet);
        pipeline_inject(engine->pipeline, packet);
    } else {
        packet->id = replay->arrivals * placement_id_step(engine->placement);
        packet_list_push(&engine->inboxes[arrival->direction], packet);
    }
}

static bool changes_over_time(const struct scenario *scenario)
{
    struct pool *pool = pool_create(0);
    struct pipeline *pipeline = pipeline_create(scenario, pool, (struct pipeline_observer){0});
    bool changes = pipeline_next_event(pipeline) != NEVER;
    pipeline_destroy(pipeline);
    pool_destroy(pool);
    return changes;
}

static struct engine *entry_of(const struct share *share, enum direction direction)
{
    for (size_t i = 0; i < share->engine_count; i++) {
        if (part_is_entry(share->engines[i].part, direction))
            return &share->engines[i];
    }
    return NULL;
}

/* Returns why it cannot, or NULL. */
static const char *push_frame(struct replay *replay, const struct wire_frame *frame)
{
    struct engine *const entries[] = {entry_of(replay->share, UPLINK),
                                      entry_of(replay->share, DOWNLINK)};
    for (size_t i = 0; i < frame->arrival_count; i++, replay->arrivals++) {
        const struct arrival *arrival = &frame->arrivals[i];
        if (arrival->time < replay->latest)
            return "the arrivals were out of order";
        if (arrival->time > DATE_LIKE && replay->latest == 0 &&
            changes_over_time(replay->share->job->scenario))
            return "the first arrival's time looks like a date, and this scenario changes over "
                   "time; count times from the run's start";
        replay->latest = arrival->time;
        if (entries[arrival->direction])
            push(replay, entries[arrival->direction], arrival,
                 frame->payload ? &frame->contents[i] : NULL);
    }
    FOR_EACH_DIRECTION (direction) {
        if (entries[direction])
            entries[direction]->known_until[direction] =
                wire_frame_is(frame, "end") ? NEVER : replay->latest;
    }
    return NULL;
}

static void read_control(struct replay *replay)
{
    struct wire_frame *frame = &replay->share->frame;
    if (!wire_receive(replay->share->job->control, frame, NULL))
        replay->cause = g_strdup("the controller went away");
    else if (frame->arrival_count > 0 || wire_frame_is(frame, "end"))
        replay->cause = g_strdup(push_frame(replay, frame));
}

static uint64_t inside(const struct engine *engine)
{
    uint64_t count = 0;
    FOR_EACH_DIRECTION (direction)
        count +=
            engine_in_flight(engine, direction) - pipeline_exit(engine->pipeline, direction)->count;
    return count;
}

static bool is_stuck(const struct idleness *idle)
{
    return idle->steps >= (idle->time > STUCK_TIME ? STUCK_STEPS_IN_TIME : STUCK_STEPS);
}

/*
 * With no input left. Returns whether there is more to do. A packet that is stuck for good, behind
 * events that never end, is left in flight.
 */
static bool drain_some(struct engine *engine, struct idleness *idle)
{
    const uint64_t before = inside(engine);
    const nanos began = pipeline_now(engine->pipeline);
    for (int steps = 0; steps < STEPS_AT_ONCE && !is_stuck(idle); steps++, idle->steps++) {
        nanos next = NEVER;
        FOR_EACH_DIRECTION (direction) {
            nanos bound = pipeline_next_exit_bound(engine->pipeline, direction);
            if (bound != NEVER)
                next = nanos_min(next, bound - pipeline_lead(engine->pipeline, direction));
        }
        if (next == NEVER)
            return false;
        pipeline_advance(engine->pipeline, next);
    }
    idle->time += pipeline_now(engine->pipeline) - began;
    if (inside(engine) != before)
        *idle = (struct idleness){0};
    return !is_stuck(idle);
}

static void send_on(struct hop_sender *sender, bool is_drained)
{
    const struct engine *engine = sender->engine;
    const enum direction direction = sender->direction;
    nanos input =
        nanos_min(engine->known_until[direction], packet_list_time(&engine->inboxes[direction]));
    sender->exit_bound =
        is_drained
            ? NEVER
            : nanos_min(pipeline_next_exit_bound(engine->pipeline, direction),
                        nanos_after(input, pipeline_least_delay(engine->pipeline, direction)));
    hop_sender_send(sender, 0, NEVER);
    if (!sender->blocked && sender->promised < sender->exit_bound)
        hop_sender_beat(sender, 0);
}

struct progress {
    GArray *waits; /* struct pollfd; the first is the controller's */
    bool can_go_on;
    bool is_done;
};

static void wait_for(const struct progress *progress, int fd, short events)
{
    struct pollfd wait = {fd, events, 0};
    g_array_append_val(progress->waits, wait);
}

static struct hop_sender *sender_of(const struct share *share, const struct engine *engine,
                                    enum direction direction)
{
    size_t hop = engine->part->hops_out[direction];
    return hop == NO_HOP ? NULL : share->hops[hop].sender;
}

/* A direction whose exit is blocked takes no input, so that memory follows what is in flight. */
static void work(struct replay *replay, size_t index, struct progress *progress)
{
    const struct share *share = replay->share;
    struct engine *engine = &share->engines[index];
    FOR_EACH_DIRECTION (direction) {
        const size_t hop = engine->part->hops_in[direction];
        const struct hop_sender *sender = sender_of(share, engine, direction);
        if (hop != NO_HOP && sender && sender->blocked)
            share->hops[hop].receiver->heard_at = clock_now();
        else if (hop != NO_HOP)
            progress->can_go_on |= hop_receiver_read(share->hops[hop].receiver, 0, clock_now());
    }
    engine_admit(engine);
    const nanos horizon = engine_horizon(engine);
    if (horizon != NEVER)
        pipeline_advance(engine->pipeline, horizon);
    const bool is_drained = horizon == NEVER && !drain_some(engine, &replay->idleness[index]);
    retire_until(replay, engine, share->placement->part_count > 1 ? NEVER : horizon);
    replay->end_time = nanos_max(replay->end_time, pipeline_now(engine->pipeline));
    progress->can_go_on |= horizon == NEVER && !is_drained;
    progress->is_done &= is_drained;
    FOR_EACH_DIRECTION (direction) {
        const size_t hop = engine->part->hops_in[direction];
        struct hop_sender *sender = sender_of(share, engine, direction);
        const bool was_blocked = sender && sender->blocked;
        if (sender)
            send_on(sender, is_drained);
        if (sender && sender->blocked) {
            progress->is_done = false;
            wait_for(progress, sender->channel->fd, sender->channel->wakes_on);
            if (hop == NO_HOP)
                g_array_index(progress->waits, struct pollfd, 0).events = POLLRDHUP;
        } else if (hop != NO_HOP && !share->hops[hop].receiver->channel->closed) {
            progress->can_go_on |= was_blocked;
            wait_for(progress, share->hops[hop].receiver->channel->fd, POLLIN);
        }
    }
}

static void play(struct replay *replay)
{
    struct share *share = replay->share;
    g_autoptr(GArray) waits = g_array_new(FALSE, FALSE, sizeof(struct pollfd));
    for (nanos tend_at = 0; !replay->cause;) {
        struct progress progress = {g_array_set_size(waits, 0), false, true};
        wait_for(&progress, share->job->control, POLLIN);
        for (size_t i = 0; i < share->engine_count; i++)
            work(replay, i, &progress);
        if (progress.is_done)
            return;
        if (clock_now() >= tend_at) {
            replay->cause = share_tend(share, HOP_PATIENCE);
            tend_at = clock_now() + SHARE_TENDING_INTERVAL;
        }
        struct pollfd *all = (void *)waits->data;
        poll(all, waits->len,
             progress.can_go_on                ? 0
             : share->placement->hop_count > 0 ? POLL_MS
                                               : -1);
        if (all->revents && !replay->cause)
            read_control(replay);
    }
}

json_t *job_replay(const struct job *job, GError **error)
{
    g_autoptr(Share) share = share_create(job, placement_make(job->scenario), false, error);
    if (!share || !share_open_logs(share, error) || !share_start(share, error))
        return NULL;
    size_t two_way_parts = 0;
    for (size_t i = 0; i < share->placement->part_count; i++)
        two_way_parts += part_is_two_way(&share->placement->parts[i]);
    for (size_t i = 0; i < share->engine_count; i++) {
        share->engines[i].ids_are_given = true;
        /* Two such parts could wait for each other for good. */
        share->engines[i].waits_out_ties = two_way_parts == 1;
    }
    g_autofree struct idleness *idleness = g_new0(struct idleness, share->engine_count);
    struct replay replay = {.share = share, .idleness = idleness};
    play(&replay);
    g_autofree char *cause = replay.cause;
    return share_finish(share, replay.end_time, cause, 0);
}

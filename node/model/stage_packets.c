/* A packet's way through a stage. */
#include "node/model/stage_private.h"

#include "node/model/filter.h"

/* Tells of a packet's leaving, and settles the counts. */
static void account(struct stage *stage, const struct packet *packet, enum fate fate)
{
    const struct pipeline_observer *observer = stage->setup.observer;
    if (!packet->background) {
        stage->setup.status->inside[packet->direction]--;
        observer->passed(observer->context, packet, stage->setup.index, fate);
        return;
    }
    stage->ways[packet->direction].background_inside--;
    if (observer->loaded)
        observer->loaded(observer->context, packet, stage->setup.index, fate);
}

void stage_release(struct stage *stage, struct packet *packet)
{
    account(stage, packet, FATE_DELIVERED);
    packet_list_push(stage->setup.onward[packet->direction], packet);
}

void stage_lose(struct stage *stage, struct packet *packet, nanos now, enum fate cause)
{
    packet->started = nanos_min(packet->started, now);
    packet->sent = packet->time = now;
    packet->repair = 0;
    account(stage, packet, cause);
    packet_release(stage->setup.pool, packet);
}

void stage_drop_queued(void *stage, struct packet *packet, nanos now, enum fate cause)
{
    stage_lose(stage, packet, now, cause);
}

static void propagate(struct stage *stage, struct packet *packet, nanos leaves)
{
    packet->time = leaves;
    if (!propagation_hold(&stage->ways[packet->direction].propagation, packet))
        stage_release(stage, packet);
}

static bool is_lost(struct stage_way *way, nanos now)
{
    const struct shared_params *params = way->params;
    bool lost = correlated_chance(&way->loss, params->loss, params->correlation.loss);
    if (params->loss_trace.file.trace) {
        struct trace_play play = trace_play_of(&params->loss_trace);
        lost |= random_chance(&way->traced_losses, trace_value(&way->traced_loss, &play, now));
    }
    return lost;
}

/* Drops a packet that is lost or spoilt, unless a mark does as well. Returns whether it is gone. */
static bool drop_if_struck(struct stage *stage, struct packet *packet, nanos now, bool lost,
                           bool spoilt)
{
    if ((!lost && !spoilt) ||
        (stage->ways[packet->direction].params->loss_marks && packet_mark_congestion(packet)))
        return false;
    stage_lose(stage, packet, now, lost ? FATE_LOSS : FATE_ERROR);
    return true;
}

static bool drop_on_arrival(struct stage *stage, struct packet *packet)
{
    struct stage_way *way = &stage->ways[packet->direction];
    bool spoilt = way->errors.active && way->params->errors.action == ERROR_DROPS &&
                  errors_strike(&way->errors, packet->bytes, NO_ERROR) != NO_ERROR;
    return drop_if_struck(stage, packet, packet->time, is_lost(way, packet->time), spoilt);
}

static void corrupt(struct packet *packet, uint64_t bit)
{
    packet->marks |= MARK_CORRUPTED;
    packet->wrong_bit = (uint32_t)(bit % (UINT64_C(8) * packet->bytes));
}

static void finish(struct stage *stage, struct packet *packet, nanos now, uint32_t wrong_bit)
{
    struct stage_way *way = &stage->ways[packet->direction];
    const struct shared_params *params = way->params;
    const enum error_action action = params->errors.action;
    if (packet->background) {
        bool spoilt = wrong_bit != NO_ERROR && action == ERROR_DROPS;
        stage_lose(stage, packet, now, spoilt ? FATE_ERROR : FATE_DELIVERED);
        return;
    }
    if (way->errors.active && !(params->loss_first && action == ERROR_DROPS))
        wrong_bit = errors_strike(&way->errors, packet->bytes, wrong_bit);
    bool damaged = wrong_bit != NO_ERROR;
    if (drop_if_struck(stage, packet, now, !params->loss_first && is_lost(way, now),
                       damaged && action == ERROR_DROPS))
        return;
    if (damaged && action == ERROR_CORRUPTS)
        corrupt(packet, wrong_bit);
    if (params->corrupt > 0 &&
        correlated_chance(&way->corruption, params->corrupt, params->correlation.corrupt))
        corrupt(packet, random_next(&way->corruption.random));
    nanos recovery = damaged && action == ERROR_DELAYS ? errors_recovery_time(&way->errors) : 0;
    packet->sent = now;
    propagate(stage, packet, propagation_draw(&way->propagation, packet, recovery));
}

void stage_sent(struct stage *stage, struct packet *packet, nanos now)
{
    finish(stage, packet, now, NO_ERROR);
}

void stage_sent_damaged(struct stage *stage, struct packet *packet, nanos now, uint32_t bit)
{
    finish(stage, packet, now, bit);
}

uint64_t stage_waiting(const struct stage *stage, enum direction direction)
{
    return queue_count(stage->ways[direction].queue);
}

struct packet *stage_take(struct stage *stage, enum direction direction, nanos now)
{
    struct packet *packet = queue_pop(stage->ways[direction].queue, now);
    if (packet)
        packet->started = now;
    return packet;
}

void stage_note_block(struct stage *stage, enum direction direction, struct block_record block)
{
    const struct pipeline_observer *observer = stage->setup.observer;
    block.stage = stage->setup.index;
    if (observer->block)
        observer->block(observer->context, direction, &block);
}

void stage_enqueue(struct stage *stage, struct packet *packet)
{
    const enum direction direction = packet->direction;
    const nanos now = packet->time;
    struct stage_way *way = &stage->ways[direction];
    packet->arrived = now;
    packet->started = NEVER;
    if (way->losing) {
        stage_lose(stage, packet, now, FATE_OUTAGE);
        return;
    }
    if (way->params->loss_first && !packet->background && drop_on_arrival(stage, packet))
        return;
    bool served_at_once =
        queue_count(way->queue) == 0 && stage->model->is_ready(stage->bearer, direction);
    queue_push(way->queue, packet, now, served_at_once);
    if (queue_count(way->queue) > 0)
        stage->model->offer(stage->bearer, direction, now);
}

static struct packet *duplicate(struct stage *stage, const struct packet *packet)
{
    const struct pipeline_observer *observer = stage->setup.observer;
    struct packet *copy = packet_acquire(stage->setup.pool, packet->buffer);
    if (!copy) {
        if (observer->starved)
            observer->starved(observer->context, packet->direction, packet->time);
        return NULL;
    }
    *copy = *packet;
    stage->setup.status->inside[packet->direction]++;
    if (observer->copied)
        observer->copied(observer->context, copy);
    return copy;
}

void stage_accept(struct stage *stage, struct packet *packet)
{
    struct stage_way *way = &stage->ways[packet->direction];
    stage->setup.status->inside[packet->direction]++;
    packet->repair = packet->recovery = 0;
    if (way->filtered && !filter_matches(&way->params->filter, packet)) {
        packet->arrived = packet->started = packet->sent = packet->time;
        propagate(stage, packet, packet->time);
    } else {
        bool doubled = way->params->duplicate > 0 &&
                       correlated_chance(&way->duplication, way->params->duplicate,
                                         way->params->correlation.duplicate);
        struct packet *copy = doubled ? duplicate(stage, packet) : NULL;
        stage_enqueue(stage, packet);
        if (copy)
            stage_enqueue(stage, copy);
    }
    stage_publish(stage);
}

uint64_t stage_held(const struct stage *stage, enum direction direction)
{
    const struct stage_way *way = &stage->ways[direction];
    const uint64_t in_bearer =
        stage->model->held ? stage->model->held(stage->bearer, direction) : 0;
    return queue_count(way->queue) + in_bearer + way->propagation.count - way->background_inside;
}

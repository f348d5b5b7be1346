/* A link's bearer: a transmitter with a rate, on a channel that may have to be allocated first. */
#include "node/model/link_private.h"

#define NO_CHANNEL (-1)

struct link {
    struct bearer bearer;
    struct link_way ways[DIRECTIONS];
};

static struct link_way *way_of(struct bearer *bearer, enum direction direction)
{
    return &((struct link *)bearer)->ways[direction];
}

/* An idle link does not follow a rate log, but looks the rate up when it needs it. */
static void plan(struct bearer *bearer, const struct link_way *way)
{
    nanos due = way->sending || !way->rate.traced ? way->rate.ends : NEVER;
    due = nanos_min(due, way->opportunity.time);
    bearer->due[way->direction] = nanos_min(due, way->sending ? way->sent_at : NEVER);
}

/* A packet that is done at this very instant stays so. */
static void apply_rate(struct link_way *way, nanos now)
{
    transmitter_set_rate(&way->transmitter, now,
                         way->blockage == BLOCKAGE_NONE ? way->rate.value : 0);
    if (way->sending && way->sent_at > now)
        way->sent_at = transmitter_finish_time(&way->transmitter);
}

static void renew_rate_if_due(struct link_way *way, nanos now)
{
    if (way->rate.ends > now)
        return;
    link_rate_renew(&way->rate, now);
    apply_rate(way, now);
}

static struct bearer *link_create(const struct bearer_setup *setup)
{
    struct link *link = g_new0(struct link, 1);
    FOR_EACH_DIRECTION (direction) {
        struct random_source source = {setup->seed, setup->stage_name, direction};
        struct link_way *way = &link->ways[direction];
        *way = (struct link_way){.stage = setup->stage,
                                 .direction = direction,
                                 .params = setup->params[direction],
                                 .held_until = NO_CHANNEL,
                                 .allocations = drawer_make(&source, "allocation"),
                                 .holds = drawer_make(&source, "hold"),
                                 .opportunity.time = NEVER};
        link_rate_init(&way->rate, way->params, &source);
        apply_rate(way, 0);
        link_review_opportunity(way, 0);
        plan(&link->bearer, way);
    }
    return &link->bearer;
}

static bool can_start(const struct link_way *way)
{
    return !way->sending && way->blockage == BLOCKAGE_NONE && !way->by_opportunity;
}

static bool link_is_ready(const struct bearer *bearer, enum direction direction)
{
    return can_start(&((const struct link *)bearer)->ways[direction]);
}

/* Sends all that is done by now, taking each next packet in the same instant. */
static void finish_sending(struct link_way *way, nanos now)
{
    while (way->sending && way->sent_at <= now) {
        stage_sent(way->stage, g_steal_pointer(&way->sending), now);
        if (can_start(way))
            way->sending = stage_take(way->stage, way->direction, now);
        if (way->sending) {
            transmitter_continue(&way->transmitter, now, link_bytes_on_air(way));
            way->sent_at = transmitter_finish_time(&way->transmitter);
        } else if (way->blockage != BLOCKAGE_OUTAGE) {
            link_go_idle(way, now);
        }
    }
}

static void start_sending(struct link_way *way, nanos now)
{
    struct packet *packet = stage_take(way->stage, way->direction, now);
    if (!packet)
        return;
    renew_rate_if_due(way, now);
    way->sending = packet;
    packet->started = link_get_channel(way, now);
    transmitter_start(&way->transmitter, packet->started, link_bytes_on_air(way));
    way->sent_at = transmitter_finish_time(&way->transmitter);
}

static void take_change(struct bearer *bearer, struct link_way *way, nanos now)
{
    apply_rate(way, now);
    link_review_opportunity(way, now);
    if (can_start(way) && stage_waiting(way->stage, way->direction) > 0)
        start_sending(way, now);
    plan(bearer, way);
}

static void link_configure(struct bearer *bearer, nanos now)
{
    FOR_EACH_DIRECTION (direction) {
        struct link_way *way = way_of(bearer, direction);
        link_rate_configure(&way->rate, now);
        take_change(bearer, way, now);
    }
}

static void link_offer(struct bearer *bearer, enum direction direction, nanos now)
{
    struct link_way *way = way_of(bearer, direction);
    if (way->by_opportunity) {
        link_await_opportunity(way, now);
    } else if (can_start(way)) {
        start_sending(way, now);
        finish_sending(way, now);
    }
    plan(bearer, way);
}

static void link_step(struct bearer *bearer, enum direction direction, nanos now)
{
    struct link_way *way = way_of(bearer, direction);
    renew_rate_if_due(way, now);
    finish_sending(way, now);
    if (way->by_opportunity)
        link_use_opportunities(way, now);
    plan(bearer, way);
}

static void link_block(struct bearer *bearer, enum direction direction, nanos now,
                       enum blockage blockage)
{
    struct link_way *way = way_of(bearer, direction);
    if (way->blockage == BLOCKAGE_OUTAGE) {
        way->held_until = NO_CHANNEL;
        if (way->sending)
            way->transmitter.from = nanos_max(way->transmitter.from, link_get_channel(way, now));
    }
    way->blockage = blockage;
    take_change(bearer, way, now);
}

static void link_discard(struct bearer *bearer, enum direction direction, nanos now)
{
    struct link_way *way = way_of(bearer, direction);
    if (way->sending && way->sent_at > now)
        stage_lose(way->stage, g_steal_pointer(&way->sending), now, FATE_OUTAGE);
    plan(bearer, way);
}

static uint64_t link_held(const struct bearer *bearer, enum direction direction)
{
    return ((const struct link *)bearer)->ways[direction].sending != NULL;
}

const struct bearer_model link_model = {
    .create = link_create,
    .configure = link_configure,
    .is_ready = link_is_ready,
    .offer = link_offer,
    .step = link_step,
    .block = link_block,
    .discard = link_discard,
    .held = link_held,
};

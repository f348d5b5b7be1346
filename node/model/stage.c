/* A stage's conditions over time: phases, outages, spikes and background load. */
#include "node/model/stage_private.h"

#include "common/stages/registry.h"

#define DECLARE(name) extern const struct bearer_model name##_model;
STAGE_TYPES(DECLARE)

#define LIST(name) &name##_model,
static const struct bearer_model *const models[] = {STAGE_TYPES(LIST)};

static const struct bearer_model *model_of(const struct stage_type *type)
{
    size_t index = 0;
    while (stage_types[index] != type)
        index++;
    g_assert(index < G_N_ELEMENTS(models));
    return models[index];
}

static struct random_source source_of(const struct stage *stage, enum direction direction)
{
    return (struct random_source){stage->setup.seed, stage->setup.config->name, direction};
}

static void tell(const struct stage *stage, enum direction direction, struct event_record event)
{
    const struct pipeline_observer *observer = stage->setup.observer;
    event.stage = stage->setup.index;
    if (observer->event && stage->setup.serves[direction])
        observer->event(observer->context, direction, &event);
}

static void plan_conditions(struct stage *stage, enum direction direction)
{
    struct stage_way *way = &stage->ways[direction];
    nanos due = nanos_min(way->outages.due, way->spikes.due);
    due = nanos_min(due, way->load ? load_due(way->load) : NEVER);
    way->conditions_due = nanos_min(due, stage->phases.due);
}

void stage_publish(struct stage *stage)
{
    FOR_EACH_DIRECTION (direction) {
        const struct stage_way *way = &stage->ways[direction];
        nanos due = nanos_min(way->conditions_due, way->propagation.due);
        stage->setup.status->due[direction] = nanos_min(due, stage->bearer->due[direction]);
    }
}

static void update_blockage(struct stage *stage, enum direction direction, nanos now)
{
    static const enum stage_event events[] = {STAGE_RESUME, STAGE_SPIKE, STAGE_OUTAGE};
    struct stage_way *way = &stage->ways[direction];
    enum blockage blockage = way->spikes.active ? BLOCKAGE_SPIKE : BLOCKAGE_NONE;
    if (way->outages.active || way->params->down)
        blockage = BLOCKAGE_OUTAGE;
    if (blockage != way->blockage) {
        way->blockage = blockage;
        tell(stage, direction, (struct event_record){.time = now, .type = events[blockage]});
        stage->model->block(stage->bearer, direction, now, blockage);
    }
    bool was_losing = way->losing;
    way->losing = blockage == BLOCKAGE_OUTAGE && way->params->outage_data == DATA_LOST;
    if (!way->losing || was_losing)
        return;
    if (stage->model->discard)
        stage->model->discard(stage->bearer, direction, now);
    for (struct packet *packet; (packet = queue_evict(way->queue));)
        stage_lose(stage, packet, now, FATE_OUTAGE);
}

static void configure_way(struct stage *stage, enum direction direction, nanos now)
{
    struct stage_way *way = &stage->ways[direction];
    const struct shared_params *params = way->params;
    const void *const both[] = {stage->ways[UPLINK].params, stage->ways[DOWNLINK].params};
    struct bearer_outline outline = stage->setup.config->type->outline(both, direction);
    way->filtered = filter_is_set(&params->filter);
    queue_configure(way->queue, &params->queue, outline, now);
    errors_configure(&way->errors);
    way->traced_loss = way->propagation.traced_delay = (struct trace_step){0};
    episodes_configure(&way->outages, &params->outage, now);
    episodes_configure(&way->spikes, &params->spike, now);
    struct random_source source = source_of(stage, direction);
    if (!way->load && params->load.rate > 0)
        way->load = load_create(&source);
    if (way->load)
        load_configure(way->load, &params->load, now);
    update_blockage(stage, direction, now);
    plan_conditions(stage, direction);
}

static void create_way(struct stage *stage, enum direction direction)
{
    struct stage_way *way = &stage->ways[direction];
    struct random_source source = source_of(stage, direction);
    way->params = stage->phases.current[direction];
    way->duplication = correlated_make(&source, "duplicate");
    way->loss = correlated_make(&source, "loss");
    way->traced_losses = random_stream(&source, "loss trace");
    way->corruption = correlated_make(&source, "corrupt");
    way->queue = queue_create(&source, (struct queue_owner){stage_drop_queued, stage});
    errors_init(&way->errors, &way->params->errors, &source);
    propagation_init(&way->propagation, way->params, stage->setup.config, &source);
    stage->setup.status->lookahead[direction] = way->propagation.lookahead;
    /* Both directions draw alike, so that with like parameters their episodes coincide. */
    source.direction = UPLINK;
    episodes_init(&way->outages, &source, "outage");
    episodes_init(&way->spikes, &source, "spike");
}

struct stage *stage_create(const struct stage_setup *setup)
{
    struct stage *stage = g_new0(struct stage, 1);
    stage->setup = *setup;
    struct random_source source = source_of(stage, UPLINK);
    phases_init(&stage->phases, setup->config, &source);
    FOR_EACH_DIRECTION (direction)
        create_way(stage, direction);
    stage->model = model_of(setup->config->type);
    stage->bearer = stage->model->create(
        &(struct bearer_setup){stage,
                               {stage->ways[UPLINK].params, stage->ways[DOWNLINK].params},
                               setup->seed,
                               setup->config->name});
    if (!stage->model->step)
        *stage->bearer = (struct bearer){{NEVER, NEVER}};
    FOR_EACH_DIRECTION (direction)
        configure_way(stage, direction, 0);
    stage_publish(stage);
    return stage;
}

void stage_destroy(struct stage *stage)
{
    if (stage->model->destroy)
        stage->model->destroy(stage->bearer);
    else
        g_free(stage->bearer);
    FOR_EACH_DIRECTION (direction) {
        struct stage_way *way = &stage->ways[direction];
        queue_destroy(way->queue);
        g_clear_pointer(&way->load, load_destroy);
        propagation_clear(&way->propagation);
    }
    phases_clear(&stage->phases);
    g_free(stage);
}

static void add_background(struct stage *stage, enum direction direction, struct load_packet load,
                           nanos now)
{
    const struct pipeline_observer *observer = stage->setup.observer;
    struct packet *packet = packet_acquire(stage->setup.pool, NULL);
    if (packet) {
        *packet = (struct packet){.background = true,
                                  .direction = direction,
                                  .time = now,
                                  .bytes = load.bytes,
                                  .offset = load.user};
        stage->ways[direction].background_inside++;
        stage_enqueue(stage, packet);
    } else if (observer->starved) {
        observer->starved(observer->context, direction, now);
    }
}

static bool listens_at(const struct stage *stage, enum direction direction, uint16_t port)
{
    return stage->setup.serves[direction] && stage->ways[direction].params->load.port == port;
}

bool stage_takes_load(const struct stage *stage, uint16_t port)
{
    return listens_at(stage, UPLINK, port) || listens_at(stage, DOWNLINK, port);
}

void stage_accept_load(struct stage *stage, uint16_t port, uint32_t bytes, nanos now)
{
    FOR_EACH_DIRECTION (direction) {
        if (listens_at(stage, direction, port))
            add_background(stage, direction, (struct load_packet){bytes, LOAD_USERS_MOST}, now);
    }
    stage_publish(stage);
}

static void configure_bearer(struct stage *stage, nanos now)
{
    if (stage->model->configure)
        stage->model->configure(stage->bearer, now);
}

static void change_phase(struct stage *stage, nanos now)
{
    struct event_record event = phases_step(&stage->phases, now);
    tell(stage, UPLINK, event);
    /* What changes at one instant changes together. */
    if (stage->phases.due <= now)
        return;
    configure_bearer(stage, now);
    FOR_EACH_DIRECTION (direction)
        configure_way(stage, direction, now);
}

void stage_take_change(struct stage *stage, nanos now, uint64_t number)
{
    phases_settle(&stage->phases);
    configure_bearer(stage, now);
    FOR_EACH_DIRECTION (direction) {
        struct propagation *propagation = &stage->ways[direction].propagation;
        tell(stage, direction,
             (struct event_record){.time = now, .type = STAGE_SET, .number = number});
        propagation_review(propagation, stage->setup.config, direction, now);
        stage->setup.status->lookahead[direction] = propagation->lookahead;
        configure_way(stage, direction, now);
    }
    stage_publish(stage);
}

static void change_conditions(struct stage *stage, enum direction direction, nanos now)
{
    struct stage_way *way = &stage->ways[direction];
    struct load_packet load = {0};
    if (way->outages.due <= now || way->spikes.due <= now) {
        episodes_step(way->outages.due <= now ? &way->outages : &way->spikes, now);
        update_blockage(stage, direction, now);
    } else if (load_step(way->load, now, &load)) {
        add_background(stage, direction, load, now);
    }
    plan_conditions(stage, direction);
}

/* At one instant: new parameters, then departures, then outages and arrivals of load. */
void stage_step(struct stage *stage, enum direction direction)
{
    struct stage_way *way = &stage->ways[direction];
    nanos now = stage->setup.status->due[direction];
    if (stage->phases.due <= now)
        change_phase(stage, now);
    else if (stage->bearer->due[direction] <= now)
        stage->model->step(stage->bearer, direction, now);
    else if (way->propagation.due <= now)
        stage_release(stage, propagation_take(&way->propagation));
    else
        change_conditions(stage, direction, now);
    stage_publish(stage);
}

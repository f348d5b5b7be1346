/*
 * A GSM circuit-switched data call on one to four time slots each way (HSCSD).
 *
 *     queue -> call set-up -> RLP or a transparent bit stream -> transit -> the stage
 *
 * Non-transparent mode (rlp.c) packs packets end to end into RLP frames, one to a slot and frame
 * time. A gap in the sequence draws a selective reject, timer T1 finds every other loss, and the
 * receiver hands packets on in order. A frame that runs out of retries resets the link in both
 * directions. Transparent mode (transparent.c) repairs nothing, so its delay is constant.
 *
 * A handover is one of the stage's outages. The call survives it. RLP sends no new frame in it,
 * but T1 runs on and repetitions are lost, so a long one ends in a reset. A spike stops T1 too.
 *
 * Left out: the radio below the frame (interleaving is part of `transit`); REJ, RNR, polling and
 * the limit of one selective reject to a frame, as each answer tells all that the receiver has;
 * errors that pass the frame check; REMAP, as a frame keeps its size across a change of coding;
 * L2R's status bytes, byte stuffing and compression; calls that fail or drop.
 *
 * Sources: frame sizes, clocks and RLP's defaults are those of osmo-bts and libosmocore, which
 * implement 3GPP TS 24.022. The rules of recovery are a simplification and were not checked against
 * that text; the longer header and the largest window of version 2 are assumptions.
 */
#include "node/model/hscsd/rlp.h"
#include "node/model/hscsd/transparent.h"

struct hscsd_way {
    struct circuit circuit;
    struct rlp rlp;
    struct transparent stream;
};

struct hscsd {
    struct bearer bearer;
    struct call call;
    struct hscsd_way ways[DIRECTIONS];
};

static uint64_t hscsd_held(const struct bearer *bearer, enum direction direction)
{
    const struct hscsd_way *way = &((const struct hscsd *)bearer)->ways[direction];
    return (way->circuit.sending != NULL) + way->rlp.framed.count + way->circuit.in_transit.count;
}

/* Follows every event: starts what can be started, and says when the direction is next due. */
static void settle(struct hscsd *hscsd, enum direction direction, nanos now)
{
    struct hscsd_way *way = &hscsd->ways[direction];
    struct circuit *circuit = &way->circuit;
    if (circuit->mode != circuit->params->mode && hscsd_held(&hscsd->bearer, direction) == 0) {
        rlp_stop(&way->rlp, now);
        circuit->mode = circuit->params->mode;
    }
    nanos due = circuit->mode == HSCSD_TRANSPARENT ? transparent_update(&way->stream, now)
                                                   : rlp_update(&way->rlp, now);
    hscsd->bearer.due[direction] = nanos_min(due, packet_list_time(&circuit->in_transit));
    if (hscsd_held(&hscsd->bearer, direction) == 0 && !rlp_awaits_answer(&way->rlp) &&
        stage_waiting(circuit->stage, direction) == 0)
        call_release(&hscsd->call, direction, circuit->params, now);
}

static void hscsd_configure(struct bearer *bearer, nanos now)
{
    struct hscsd *hscsd = (struct hscsd *)bearer;
    const void *const params[] = {hscsd->ways[UPLINK].circuit.params,
                                  hscsd->ways[DOWNLINK].circuit.params};
    call_configure(&hscsd->call, params[UPLINK], now);
    FOR_EACH_DIRECTION (direction) {
        hscsd->ways[direction].circuit.profile = hscsd_profile_of(params, direction);
        rlp_configure(&hscsd->ways[direction].rlp);
        settle(hscsd, direction, now);
    }
}

static struct bearer *hscsd_create(const struct bearer_setup *setup)
{
    struct hscsd *hscsd = g_new0(struct hscsd, 1);
    hscsd->call = call_make(setup->seed, setup->stage_name);
    FOR_EACH_DIRECTION (direction) {
        struct hscsd_way *way = &hscsd->ways[direction];
        struct random_source source = {setup->seed, setup->stage_name, direction};
        way->circuit =
            (struct circuit){.stage = setup->stage,
                             .direction = direction,
                             .params = setup->params[direction],
                             .call = &hscsd->call,
                             .reverse = &hscsd->ways[direction_reverse(direction)].circuit};
        rlp_init(&way->rlp, &way->circuit, &source);
        transparent_init(&way->stream, &way->circuit, &source);
    }
    hscsd_configure(&hscsd->bearer, 0);
    return &hscsd->bearer;
}

static bool hscsd_is_ready(const struct bearer *bearer, enum direction direction)
{
    return circuit_is_ready(&((const struct hscsd *)bearer)->ways[direction].circuit);
}

static void hscsd_offer(struct bearer *bearer, enum direction direction, nanos now)
{
    struct hscsd *hscsd = (struct hscsd *)bearer;
    call_use(&hscsd->call, direction, hscsd->ways[direction].circuit.params, now);
    settle(hscsd, direction, now);
}

/* The reverse direction settles at its own next tick, as nothing here may make it due earlier. */
static void reset_link(struct hscsd *hscsd, nanos now, nanos silence)
{
    hscsd->call.ready_at = nanos_after(now, silence);
    FOR_EACH_DIRECTION (direction)
        rlp_reset(&hscsd->ways[direction].rlp, now);
}

static void hscsd_step(struct bearer *bearer, enum direction direction, nanos now)
{
    struct hscsd *hscsd = (struct hscsd *)bearer;
    struct hscsd_way *way = &hscsd->ways[direction];
    struct circuit *circuit = &way->circuit;
    if (!rlp_step(&way->rlp, now))
        reset_link(hscsd, now, circuit->profile.reset_time);
    while (packet_list_time(&circuit->in_transit) <= now) {
        struct packet *packet = packet_list_pop(&circuit->in_transit);
        if (circuit->mode == HSCSD_TRANSPARENT)
            transparent_deliver(&way->stream, packet, now);
        else
            stage_sent(circuit->stage, packet, now);
    }
    settle(hscsd, direction, now);
}

static void hscsd_block(struct bearer *bearer, enum direction direction, nanos now,
                        enum blockage blockage)
{
    struct hscsd *hscsd = (struct hscsd *)bearer;
    hscsd->ways[direction].circuit.blockage = blockage;
    settle(hscsd, direction, now);
}

static void hscsd_discard(struct bearer *bearer, enum direction direction, nanos now)
{
    struct hscsd *hscsd = (struct hscsd *)bearer;
    struct circuit *circuit = &hscsd->ways[direction].circuit;
    struct packet_list in_transit = circuit->in_transit;
    circuit->in_transit = (struct packet_list){0};
    while (in_transit.head) {
        /* A packet that arrives at this very instant still does. */
        struct packet *packet = packet_list_pop(&in_transit);
        if (packet->time <= now)
            packet_list_push(&circuit->in_transit, packet);
        else
            stage_lose(circuit->stage, packet, now, FATE_OUTAGE);
    }
    rlp_stop(&hscsd->ways[direction].rlp, now);
    if (circuit->sending)
        stage_lose(circuit->stage, g_steal_pointer(&circuit->sending), now, FATE_OUTAGE);
    settle(hscsd, direction, now);
    /* The stage empties the queue next, and does not call again. */
    call_release(&hscsd->call, direction, circuit->params, now);
}

const struct bearer_model hscsd_model = {
    .create = hscsd_create,
    .configure = hscsd_configure,
    .is_ready = hscsd_is_ready,
    .offer = hscsd_offer,
    .step = hscsd_step,
    .block = hscsd_block,
    .discard = hscsd_discard,
    .held = hscsd_held,
};

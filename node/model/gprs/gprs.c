/*
 * A GPRS or EGPRS radio between one mobile and its cell.
 *
 * SNDCP cuts each IP packet into LLC frames, and the frames form one stream of bytes that RLC cuts
 * into blocks (llc.c). In every block period (multiframe.h) each of the mobile's slots carries one
 * radio block (sender.c), unless a call or another user has it (cell.c). Blocks may be damaged
 * (quality.c). In acknowledged mode the sender polls, hears a round trip later which blocks are
 * missing, and repeats those within its window (rlc.c). A packet leaves at the end of the period
 * that completes it and all before it. This file holds the channel (the temporary block flow, TBF)
 * that all this runs on: it is set up on demand, and given up after idleness or in an outage.
 *
 * Every granularity works out the same blocks. The coarser ones sleep until the frame or packet
 * being sent could end, and then run the periods in between at once. So they need fewer events and
 * carry exactly as much, but a packet that a repeated block completes leaves at the next waking.
 *
 * Left out: control blocks take no capacity and are never lost, so the directions are independent;
 * slots are not shifted against each other within a TDMA frame, nor moved between the directions
 * on demand; a block is repeated without limit, in its first coding, with no incremental
 * redundancy, and not before it is reported missing; LLC neither acknowledges nor compresses.
 *
 * Sources: the schedule, block sizes, classes, windows and framing are those of 3GPP TS 45.002,
 * 44.060, 44.064 and 44.065 as Osmocom implements them. Set-up and hold times are from the ns-2
 * scripts of Gurtov and Floyd, "Modeling Wireless Links for Transport Protocols" (2004).
 */
#include "node/model/gprs/sender.h"

#define NO_CHANNEL (-1)

struct gprs_way {
    struct sender sender;
    enum blockage blockage;
    bool in_use;      /* the channel, by packets inside */
    nanos set_up_at;  /* when its latest set-up is complete */
    nanos held_until; /* once it is idle */
    struct drawer allocations;
    struct drawer holds;
};

struct gprs {
    struct bearer bearer;
    const void *params[DIRECTIONS];
    struct gprs_way ways[DIRECTIONS];
};

static struct gprs_way *way_of(struct bearer *bearer, enum direction direction)
{
    return &((struct gprs *)bearer)->ways[direction];
}

static void plan(struct bearer *bearer, enum direction direction, nanos now)
{
    struct gprs_way *way = way_of(bearer, direction);
    const struct sender *sender = &way->sender;
    if (way->in_use && llc_held(&sender->llc) == 0) {
        way->in_use = false;
        if (way->blockage != BLOCKAGE_OUTAGE)
            way->held_until = nanos_after(now, draw(&way->holds, &sender->params.allocation_hold));
    }
    /* Catching up may have completed a packet in the past. */
    bearer->due[direction] = nanos_min(sender_due(sender), nanos_max(llc_due(&sender->llc), now));
}

static struct bearer *gprs_create(const struct bearer_setup *setup)
{
    struct gprs *gprs = g_new0(struct gprs, 1);
    FOR_EACH_DIRECTION (direction) {
        const struct random_source source = {setup->seed, setup->stage_name, direction};
        struct gprs_way *way = &gprs->ways[direction];
        gprs->params[direction] = setup->params[direction];
        gprs->bearer.due[direction] = NEVER;
        way->held_until = NO_CHANNEL;
        way->allocations = drawer_make(&source, "allocation");
        way->holds = drawer_make(&source, "hold");
        sender_init(&way->sender, setup, direction);
    }
    return &gprs->bearer;
}

static void gprs_configure(struct bearer *bearer, nanos now)
{
    FOR_EACH_DIRECTION (direction) {
        sender_configure(&way_of(bearer, direction)->sender, ((struct gprs *)bearer)->params, now);
        plan(bearer, direction, now);
    }
}

static bool gprs_is_ready(const struct bearer *bearer, enum direction direction)
{
    const struct gprs_way *way = &((const struct gprs *)bearer)->ways[direction];
    return !way->sender.llc.cutting && way->blockage == BLOCKAGE_NONE;
}

static void set_up(struct gprs_way *way, nanos now)
{
    way->set_up_at =
        nanos_after(now, draw(&way->allocations, &way->sender.params.allocation_delay));
}

static void gprs_offer(struct bearer *bearer, enum direction direction, nanos now)
{
    struct gprs_way *way = way_of(bearer, direction);
    if (!gprs_is_ready(bearer, direction))
        return;
    llc_take(&way->sender.llc, now);
    if (!way->sender.llc.cutting)
        return;
    if (!way->in_use && now > way->held_until)
        set_up(way, now);
    way->in_use = true;
    way->sender.not_before = nanos_max(way->set_up_at, now);
    plan(bearer, direction, now);
}

static void gprs_step(struct bearer *bearer, enum direction direction, nanos now)
{
    struct sender *sender = &way_of(bearer, direction)->sender;
    sender_run(sender, now);
    llc_hand_over(&sender->llc, now);
    plan(bearer, direction, now);
}

static void gprs_block(struct bearer *bearer, enum direction direction, nanos now,
                       enum blockage blockage)
{
    struct gprs_way *way = way_of(bearer, direction);
    struct sender *sender = &way->sender;
    sender_run(sender, now - 1);
    if (way->blockage == BLOCKAGE_OUTAGE) {
        way->held_until = NO_CHANNEL;
        if (way->in_use)
            set_up(way, now);
    }
    way->blockage = blockage;
    if (blockage == BLOCKAGE_NONE) {
        sender->not_before = nanos_max(way->set_up_at, now);
        llc_resume(&sender->llc, nanos_max(sender->not_before, sender->on_air_until));
        gprs_offer(bearer, direction, now);
    } else {
        sender->not_before = NEVER;
        llc_suspend(&sender->llc, now);
    }
    plan(bearer, direction, now);
}

static void gprs_discard(struct bearer *bearer, enum direction direction, nanos now)
{
    sender_discard(&way_of(bearer, direction)->sender, now);
    plan(bearer, direction, now);
}

static uint64_t gprs_held(const struct bearer *bearer, enum direction direction)
{
    return llc_held(&((const struct gprs *)bearer)->ways[direction].sender.llc);
}

const struct bearer_model gprs_model = {
    .create = gprs_create,
    .configure = gprs_configure,
    .is_ready = gprs_is_ready,
    .offer = gprs_offer,
    .step = gprs_step,
    .block = gprs_block,
    .discard = gprs_discard,
    .held = gprs_held,
};

/*
 * A bearer is the part of a stage that is its type's own: whatever takes packets from the queue
 * and takes time to send them. The stage around it does all the rest:
 *
 *     filter -> duplication -> queue (with background load) -> BEARER -> errors -> propagation
 *
 * Models are pure: they see time only as `now`, make no system call and keep no global state.
 */
#ifndef SQUALL_NODE_MODEL_BEARER_H
#define SQUALL_NODE_MODEL_BEARER_H

#include "common/fate.h"
#include "common/log/format.h"
#include "node/model/packet.h"
#include "node/model/random.h"

struct stage;

/* The first member of each model's own struct. */
struct bearer {
    /*
     * When the model next has something to do; NEVER if nothing, and never before `now`.
     * A model that has no `step` leaves this alone.
     * A direction's packets are sent on only in that direction's `step` or `offer`, and what
     * happens in one direction never makes the other due earlier than it was.
     */
    nanos due[DIRECTIONS];
};

struct bearer_setup {
    struct stage *stage;
    /* The type's own structs. They stay where they are, and change before each `configure`. */
    const void *params[DIRECTIONS];
    int64_t seed;
    const char *stage_name;
};

enum blockage {
    BLOCKAGE_NONE,
    BLOCKAGE_SPIKE,  /* sending stalls, and goes on where it was */
    BLOCKAGE_OUTAGE, /* the channel is gone too, and must be set up again afterwards */
};

/* All need `create`, `is_ready`, `offer` and `block`. The rest are NULL where there is no work. */
struct bearer_model {
    /* At time 0, with no blockage. */
    struct bearer *(*create)(const struct bearer_setup *setup);
    /* Packets still inside go with their pool. With none, the bearer is given to g_free. */
    void (*destroy)(struct bearer *bearer);
    /* Any of the parameters may have changed, from this instant on. */
    void (*configure)(struct bearer *bearer, nanos now);
    /* Whether a packet that arrived now would be taken at once, and so need no room to wait. */
    bool (*is_ready)(const struct bearer *bearer, enum direction direction);
    /* A packet has joined the queue. */
    void (*offer)(struct bearer *bearer, enum direction direction, nanos now);
    /* Does what is due, and sets `due` anew. */
    void (*step)(struct bearer *bearer, enum direction direction, nanos now);
    void (*block)(struct bearer *bearer, enum direction direction, nanos now,
                  enum blockage blockage);
    /* Loses every packet inside to FATE_OUTAGE. Comes just after `block` with an outage. */
    void (*discard)(struct bearer *bearer, enum direction direction, nanos now);
    /* Counts the packets inside, for the audit. */
    uint64_t (*held)(const struct bearer *bearer, enum direction direction);
};

/* What the stage does for its bearer. Background packets are treated like any other. */

uint64_t stage_waiting(const struct stage *stage, enum direction direction);
/* The next packet, with `started` set to now. NULL if none is left, as the queue may drop some. */
struct packet *stage_take(struct stage *stage, enum direction direction, nanos now);
/* The packet is across. */
void stage_sent(struct stage *stage, struct packet *packet, nanos now);
/* It is across with this bit wrong, and `errors.action` decides what comes of that. */
void stage_sent_damaged(struct stage *stage, struct packet *packet, nanos now, uint32_t bit);
void stage_lose(struct stage *stage, struct packet *packet, nanos now, enum fate cause);
/* For the log's most detailed level. The stage fills in its own index. */
void stage_note_block(struct stage *stage, enum direction direction, struct block_record block);

#endif

/* Rounds in which the ranks learn where all stand, and what the controller has ordered. */
#ifndef SQUALL_NODE_SIM_COUNCIL_H
#define SQUALL_NODE_SIM_COUNCIL_H

#include "node/dispatch/timeline.h"
#include "node/service/jobs.h"
#include "node/sim/border.h"

/* A rank's word in a round. */
struct standing {
    nanos now;
    nanos next;
    nanos earliest_sent; /* since its last word */
    nanos lookahead;
    nanos finished_at;
    nanos clock; /* in relativistic time */
    uint64_t unfinished;
    uint64_t busy_hosts;
    uint64_t messages_sent[DIRECTIONS];
    uint8_t has_order; /* no bool, since any byte may come */
    struct totals totals;
};

/* What a round shows of all ranks together. */
struct view {
    nanos now;  /* of the furthest */
    nanos next; /* nothing is due before this */
    nanos lookahead;
    nanos finished_at; /* the last client finishes no sooner */
    nanos clock_least;
    nanos clock_most;
    bool has_finished;
    bool is_quiet; /* no packet is in flight */
    bool is_stuck; /* nor has any host a timer */
};

struct council {
    const struct job *job; /* on later ranks, with no controller */
    struct world *world;
    struct border border;
    struct standing own;
    struct standing *all;
    nanos earliest_sent;
    struct wire_frame *frame;
    char *order; /* for the next round */
    bool owes_counters;
    bool was_told_to_end;
    nanos listen_at;
    uint64_t changes;
    struct timeline timeline; /* that the controller gave, on several nodes; else all zero */

    bool is_halted;
    int signal;  /* that halted it; 0 if none */
    char *cause; /* of an early end */
};

struct council council_make(const struct job *job, struct world *world, struct ranks *ranks);
void council_clear(struct council *council);

void council_send_packets(struct council *council);
void council_begin_round(struct council *council, nanos clock);
/* Returns whether the round is over. Its packets have then come, and its order is carried out. */
bool council_end_round(struct council *council, bool waits, struct view *view);

/* Ends the run, unless the clients can still finish in time. Returns whether it has. */
bool council_gives_up(struct council *council, const struct view *view);
/* The scenario's time_limit, or NEVER. */
nanos council_time_limit(const struct council *council);
/* For an output_watch. Once the controller has asked for the end, a stalled reader is given up. */
bool council_await_room(void *context, int fd);
/* On the first rank, returns early if the controller speaks. */
void council_sleep(struct council *council, nanos span);

#endif

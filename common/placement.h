/*
 * How a pipeline falls into parts, each on one node, with hops between them. The controller and
 * every node work this out alike from the scenario.
 *
 * On a single node, the whole is one part. Otherwise a part serves one direction, so that it has
 * one input, in order of time, and can work ahead of the clock. Only around a stage whose
 * directions act on each other does a part serve both.
 */
#ifndef SQUALL_COMMON_PLACEMENT_H
#define SQUALL_COMMON_PLACEMENT_H

#include "common/scenario/scenario.h"

#define NO_HOP SIZE_MAX

struct part {
    size_t node;
    uint32_t first_stage;
    uint32_t stage_count; /* 0 where it only joins an end to a hop */
    bool serves[DIRECTIONS];
    /* NO_HOP at an end. */
    size_t hops_in[DIRECTIONS];
    size_t hops_out[DIRECTIONS];
};

struct hop {
    size_t from; /* parts */
    size_t to;
    enum direction direction;
};

struct placement {
    const struct scenario *scenario;
    struct part *parts;
    size_t part_count;
    struct hop *hops; /* the uplink's in the order of a packet's way, then the downlink's */
    size_t hop_count;
};

struct placement *placement_make(const struct scenario *scenario);
/* For a simulation: a part for each node, with hops from the first to all, and between neighbours.
 */
struct placement *placement_of_ranks(const struct scenario *scenario);
void placement_free(struct placement *placement);
typedef struct placement Placement;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Placement, placement_free)

static inline struct part part_of_everything(const struct scenario *scenario)
{
    return (struct part){
        0, 0, (uint32_t)scenario->stage_count, {true, true}, {NO_HOP, NO_HOP}, {NO_HOP, NO_HOP}};
}

static inline bool part_is_two_way(const struct part *part)
{
    return part->serves[UPLINK] && part->serves[DOWNLINK];
}

/* Whether packets of this direction enter the pipeline here. */
static inline bool part_is_entry(const struct part *part, enum direction direction)
{
    return part->serves[direction] && part->hops_in[direction] == NO_HOP;
}

/*
 * With several parts, packets' ids are this far apart. Part n, from 1, starts at n, and the
 * arrivals of a replay at 0.
 */
static inline uint64_t placement_id_step(const struct placement *placement)
{
    return placement->part_count == 1 ? 1 : placement->part_count + 1;
}

bool placement_uses_node(const struct placement *placement, size_t node);
/* The name of a part's log. The caller frees it. */
char *placement_log_name(const struct placement *placement, size_t part);
/* Likewise, of one of a simulation's several ranks. */
char *placement_rank_log_name(uint32_t rank);
const char *placement_node_name(const struct placement *placement, size_t part);

#endif

/* At the end of a simulation, brings all ranks' totals and scores together on the first. */
#ifndef SQUALL_NODE_SIM_HARVEST_H
#define SQUALL_NODE_SIM_HARVEST_H

#include "node/sim/ranks.h"
#include "node/sim/world.h"

/* Closes the recorder. Returns a report; those of all ranks add up to the whole. */
json_t *harvest(struct world *world, struct ranks *ranks, nanos end_time, struct node_report own);

#endif

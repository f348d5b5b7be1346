/* Ranks that are a scenario's nodes, joined by TCP as placement_of_ranks says. */
#ifndef SQUALL_NODE_SIM_NODE_RANKS_H
#define SQUALL_NODE_SIM_NODE_RANKS_H

#include "node/service/share.h"
#include "node/sim/ranks.h"

/* Takes the sockets of the share's meetings. */
struct ranks *node_ranks_open(struct share *share);
/* Waits a while for what is unsent. */
void node_ranks_close(struct ranks *base);

#endif

/* The ends of a world that are Linux guests. */
#ifndef SQUALL_NODE_SIM_GUEST_HOSTS_H
#define SQUALL_NODE_SIM_GUEST_HOSTS_H

#include "node/service/jobs.h"
#include "node/sim/world.h"

/* Boots them, as the stacks of their hosts. world_close ends them. */
bool guest_hosts_open(struct world *world, const struct job *job, GError **error);
/* For the client's command. Returns whether the client is a guest that takes it. */
bool guest_hosts_signal(const struct world *world, int number);

#endif

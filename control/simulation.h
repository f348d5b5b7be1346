/* What a run in simulated time, or on lwIP, needs before it starts. */
#ifndef SQUALL_CONTROL_SIMULATION_H
#define SQUALL_CONTROL_SIMULATION_H

#include "control/launch.h"

/* Refuses, with the reason, what the scenario's clock and stacks cannot do. */
bool simulation_check(const struct launch *launch, GError **error);
/* How many of its nodes would share its hosts in simulated time; 0 if it would use none. */
size_t simulation_node_count(const struct scenario *scenario);
/* How many processes share the hosts: those of mpirun, else the nodes. */
uint32_t simulation_ranks(const struct launch *launch);
/* Leaves the scenario only those nodes. Returns a note if some have no work; the caller frees it.
 */
char *simulation_place(const struct launch *launch);

/* On a later rank than the first, becomes its worker; returns only if that fails. Else returns
 * true. */
bool simulation_join_first_rank(GError **error);

#endif

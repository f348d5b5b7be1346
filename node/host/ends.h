/* The client and the server of a run, as the node sees them. */
#ifndef SQUALL_NODE_HOST_ENDS_H
#define SQUALL_NODE_HOST_ENDS_H

#include "common/suspension.h"
#include "node/host/keeper_link.h"
#include "node/host/plan.h"
#include "node/port/port.h"

struct end {
    int link; /* to its keeper */
    struct port *port;
    pid_t keeper;
    struct suspension suspension;
};

/*
 * Starts a keeper for each end that is here, and waits until their networks stand. Any other end
 * has link -1 and no port. The process must have one thread. Call ends_close afterwards, also on
 * failure.
 */
bool ends_open(struct end ends[SIDES], const struct host_plan *plan, GPtrArray *notes,
               GError **error);

/* Returns once every process of the run has gone. Adds the keepers' last notes. */
void ends_close(struct end ends[SIDES], GPtrArray *notes);

#endif

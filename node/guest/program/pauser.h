/*
 * Computing takes no virtual time, so a program that waits by spinning would wait for ever. At the
 * node's alarm, this stops it for a slice of virtual time.
 */
#ifndef SQUALL_NODE_GUEST_PROGRAM_PAUSER_H
#define SQUALL_NODE_GUEST_PROGRAM_PAUSER_H

#include "common/error.h"
#include "common/nanos.h"
#include "node/guest/channel.h"

struct pauser {
    int line; /* that alarms come on */
    GArray *paused;
    GHashTable *preemptions; /* of each thread, at the last look */
    nanos resume_at;
    nanos resumed_at;
    nanos spinning_since;
    pid_t first_process;
};

bool pauser_open(struct pauser *pauser, GError **error);
struct busy_report pauser_pause_running(struct pauser *pauser);
/* Once the node has been told, so that the pause lasts no less than it takes it to. */
void pauser_start_clock(struct pauser *pauser, nanos pause);
/* Resumes them if it is time. Returns how long it is until then, or NEVER. */
nanos pauser_resume_due(struct pauser *pauser);

#endif

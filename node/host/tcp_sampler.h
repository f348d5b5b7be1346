/* Records the congestion window and the RTT of an end's TCP connections, whoever opened them. */
#ifndef SQUALL_NODE_HOST_TCP_SAMPLER_H
#define SQUALL_NODE_HOST_TCP_SAMPLER_H

#include "node/dispatch/dispatcher.h"
#include "node/dispatch/timeline.h"
#include "node/host/plan.h"

struct tcp_sampler;

/* In the end's network, once the timeline stands. NULL with no error if the run wants no samples.
 */
struct tcp_sampler *tcp_sampler_start(const struct host_plan *plan, enum side side,
                                      struct dispatcher *dispatcher,
                                      const struct timeline *timeline, GError **error);
void tcp_sampler_stop(struct tcp_sampler *sampler);

#endif

/* TCP's settings in an end's namespace. */
#ifndef SQUALL_NODE_HOST_TCP_TUNING_H
#define SQUALL_NODE_HOST_TCP_TUNING_H

#include "node/host/plan.h"

/*
 * Returns false with an error where the scenario asks for what cannot be had. Buffers too small
 * for the path are raised, or else told of in `notes`.
 */
bool tcp_tuning_set_buffers(const struct scenario *scenario, enum side side, GPtrArray *notes,
                            GError **error);

/* Sets `*by_route` to the algorithm's name where only a route can select it. */
bool tcp_tuning_set_congestion_control(const struct scenario *scenario, enum side side,
                                       const char **by_route, GError **error);

/* ECN, SACK, F-RTO, and then those that the scenario names. */
bool tcp_tuning_set_sysctls(const struct host_plan *plan, enum side side, GError **error);

/* In a guest: lets any program choose any congestion control. */
void tcp_tuning_allow_all(void);

#endif

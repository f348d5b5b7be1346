/* A scenario in words, for `check`, the report and the window. */
#ifndef SQUALL_CONTROL_DESCRIPTION_H
#define SQUALL_CONTROL_DESCRIPTION_H

#include "common/json.h"
#include "common/scenario/scenario.h"

/* The caller frees what these return. */

char *describe_stage_direction(const struct stage_config *stage, enum direction direction);
/* What stands at an end, such as "a Linux guest". NULL for the usual private namespace. */
char *describe_end(const struct general_params *general, enum side side);
/* A sentence. NULL if there is none. */
char *describe_topology(const struct general_params *general);
/* The names of the first `count` nodes, with their addresses. */
char *describe_nodes(const struct node_config *nodes, size_t count);
/* What `squall proxy` was asked for, by a run's manifest. NULL for any other run. */
char *describe_proxy(const json_t *manifest);

/* These append. */

void describe_link_rate(GString *out, int64_t rate);
/* A sentence on the rates and the round trip from a client to its server. */
void describe_path(GString *out, const struct scenario *scenario);

#endif

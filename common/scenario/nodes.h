/* A scenario's `nodes`, and which of them has each stage and each end. */
#ifndef SQUALL_COMMON_SCENARIO_NODES_H
#define SQUALL_COMMON_SCENARIO_NODES_H

#include "common/scenario/scenario.h"

#define NODE_LIMIT 64
#define NODE_NAME_LIMIT 32
#define LOCAL_NODE "local"

/* After the stages and the top-level keys have been resolved. */
bool nodes_resolve(struct scenario *scenario, const struct setting *root, GError **error);
/* Keeps the first so many, or with 0 this machine alone, and puts every stage and end on the first.
 */
void nodes_keep(struct scenario *scenario, size_t count);
void nodes_write(const struct scenario *scenario, struct setting *root);

/* Whether it takes more than one worker on this machine. */
static inline bool nodes_are_used(const struct scenario *scenario)
{
    return scenario->node_count > 1 || scenario->nodes->address;
}

/* Whether this is fit to name a node, and so its files. */
bool node_name_is_valid(const char *name);
/* Its index, or the count of nodes if there is none of this name. */
size_t node_find(const struct scenario *scenario, const char *name);

#endif

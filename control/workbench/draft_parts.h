/* Adds, removes and moves a draft's stages, workloads, sweeps and nodes. Each is one edit. */
#ifndef SQUALL_CONTROL_WORKBENCH_DRAFT_PARTS_H
#define SQUALL_CONTROL_WORKBENCH_DRAFT_PARTS_H

#include "control/workbench/draft.h"

#define STAGES_PLACE "pipeline"
#define WORKLOADS_PLACE "workload"
#define EXPERIMENT_PLACE "experiment"
#define SWEEPS_PLACE EXPERIMENT_PLACE ".sweep"
#define DEFAULT_DOWNLOAD_TIME "20s"

/* Where a single group stands in place of a list, it counts as the list's only item. */
guint draft_count(const struct draft *draft, const char *list);
/* Indices count from 0. The caller frees the place. */
char *draft_item_place(const struct draft *draft, const char *list, guint index);
struct setting *draft_item(const struct draft *draft, const char *list, guint index);

/* A stage or a workload, with a name of its own. */
void draft_insert(struct draft *draft, const char *list, guint index, const char *type);
void draft_remove(struct draft *draft, const char *list, guint index);
void draft_move_stage(struct draft *draft, guint from, guint to);

/* Part of an edit to the experiment. A new one needs a workload, and gets a download if it has
 * none. */
void draft_prepare_experiment(struct draft *draft);
void draft_add_sweep(struct draft *draft);
/* The paths that a sweep can take, NULL-terminated. */
GStrv draft_sweep_keys(const struct draft *draft);

bool draft_add_node(struct draft *draft, const char *name, const char *address, GError **error);
/* What was placed on it returns to this machine. */
void draft_remove_node(struct draft *draft, const char *name);
/* The node of a stage's uplink, or of the group "client" or "server"; NULL if none is named. */
const char *draft_node_of(const struct setting *group);

#endif

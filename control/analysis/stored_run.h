/* A run's folder, opened for reading. */
#ifndef SQUALL_CONTROL_ANALYSIS_STORED_RUN_H
#define SQUALL_CONTROL_ANALYSIS_STORED_RUN_H

#include "common/scenario/scenario.h"
#include "common/scenario/topology.h"
#include "control/analysis/run_log.h"
#include "control/analysis/run_report.h"

struct stored_run {
    char *folder;
    GPtrArray *log_paths; /* ends with NULL */
    struct scenario *scenario;
    json_t *manifest; /* empty if it cannot be read */
    struct topology topology;
    bool virtual_time;
    struct run_report report;
};

/* Whether what a user named is a file or a pipe, and so no run. */
bool stored_run_name_is_file(const char *name);
/* `name` is as for run_folder_find. Only a damaged scenario or a later format is an error. */
struct stored_run *stored_run_open(const char *name, GError **error);
/* From its start; any number can be open. */
struct run_log *stored_run_open_log(const struct stored_run *run, GError **error);
void stored_run_free(struct stored_run *run);
typedef struct stored_run StoredRun;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(StoredRun, stored_run_free)

#endif

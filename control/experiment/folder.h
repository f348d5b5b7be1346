/* An experiment's folder: its plan, a scenario for each point, and a folder for each run. */
#ifndef SQUALL_CONTROL_EXPERIMENT_FOLDER_H
#define SQUALL_CONTROL_EXPERIMENT_FOLDER_H

#include "common/json.h"
#include "common/scenario/scenario.h"

#define EXPERIMENT_FORMAT 1
#define EXPERIMENT_PLAN_FILE "experiment.json"
#define RUN_RESULT_FILE "result.json"

struct experiment_folder {
    char *path;
    json_t *plan;
    size_t point_count;
    size_t repetitions;
    bool is_trusted; /* its programs may run with no further check; see consent.h */
};

/* Whether every point is a valid scenario that can run by itself. */
bool experiment_check(const struct scenario *scenario, const struct setting *root, GError **error);

/* As run_folder_create. If `out` holds this very experiment, that is opened instead. */
struct experiment_folder *experiment_folder_create(const char *out, const char *label,
                                                   const struct scenario *scenario,
                                                   const struct setting *root, GError **error);
struct experiment_folder *experiment_folder_open(const char *path, GError **error);
void experiment_folder_free(struct experiment_folder *folder);
typedef struct experiment_folder ExperimentFolder;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(ExperimentFolder, experiment_folder_free)

/* Points and repetitions count from 0. The caller frees these two. */
char *experiment_point_path(const struct experiment_folder *folder, size_t point);
/* Relative to the folder. */
char *experiment_run_name(const struct experiment_folder *folder, size_t point, size_t repetition);
/* A run's result.json; NULL unless it has come to an end. */
json_t *experiment_run_result(const struct experiment_folder *folder, size_t point,
                              size_t repetition);
/* The point's value of each sweep. */
json_t *experiment_point_values(const struct experiment_folder *folder, size_t point);

#endif

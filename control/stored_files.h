/*
 * Reads the files of a run's or an experiment's folder, which may be anyone's. None can be a pipe
 * or a device, and a scenario can name only stored data.
 */
#ifndef SQUALL_CONTROL_STORED_FILES_H
#define SQUALL_CONTROL_STORED_FILES_H

#include "common/json.h"
#include "common/scenario/scenario.h"

json_t *stored_json_read(const char *folder, const char *name, GError **error);
/* Its run.json, of any format. */
json_t *stored_manifest_read(const char *folder, GError **error);

/* The folder's scenario.cfg. It may name stored data, and no other file. */
struct scenario *stored_scenario_read(const char *folder, GError **error);
/* Its text. The caller frees it. */
GString *stored_scenario_text(const char *folder, GError **error);

#endif

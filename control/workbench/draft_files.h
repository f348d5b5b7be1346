/* Keeps the files that a scenario names within reach when the scenario moves. */
#ifndef SQUALL_CONTROL_WORKBENCH_DRAFT_FILES_H
#define SQUALL_CONTROL_WORKBENCH_DRAFT_FILES_H

#include "common/scenario/setting.h"

/*
 * Makes relative names absolute, unless they mean the same from the absolute folder `to`, which may
 * be NULL. They are relative to `from`, or with NULL to the file that each setting was read from.
 */
void draft_files_anchor(struct setting *root, const char *from, const char *to);

bool draft_key_names_file(const char *key);

#endif

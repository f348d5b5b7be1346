/*
 * An experiment's folder may be someone else's, and its scenarios may name programs. Those run only
 * if this user made the experiment, as it still is, or allows them.
 */
#ifndef SQUALL_CONTROL_EXPERIMENT_CONSENT_H
#define SQUALL_CONTROL_EXPERIMENT_CONSENT_H

#include "control/experiment/folder.h"

/* What in the scenario starts a program, for people; NULL if nothing does. The caller frees it. */
char *consent_needed_for(const struct scenario *scenario);

/* Notes, in the user's folder for state, that the points' scenarios are the user's own. */
void consent_remember(const struct experiment_folder *folder);
bool consent_check(const struct experiment_folder *folder, GError **error);

#endif

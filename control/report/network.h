/* The sections on the scenario. */
#ifndef SQUALL_CONTROL_REPORT_NETWORK_H
#define SQUALL_CONTROL_REPORT_NETWORK_H

#include "common/json.h"
#include "common/scenario/scenario.h"

/* The path from the client to the server, grouped by node. A run has a manifest; the remark may be
 * NULL. */
void network_put_diagram(GString *out, const struct scenario *scenario, const json_t *manifest,
                         const char *remark);
/* The text of the folder's scenario, folded away. */
void network_put_text(GString *out, const char *folder);

#endif

/* The values under a pointer. */
#ifndef SQUALL_CONTROL_PLOT_PROBE_H
#define SQUALL_CONTROL_PLOT_PROBE_H

#include "control/plot/view.h"

/* Plain text for a tooltip: x, then a line for each series there. NULL outside the plot's width. */
char *plot_probe_text(const struct plot *plot, const struct plot_frame *frame, double place);

#endif

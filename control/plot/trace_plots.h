/* Previews of a scenario's traces, which need no run. */
#ifndef SQUALL_CONTROL_PLOT_TRACE_PLOTS_H
#define SQUALL_CONTROL_PLOT_TRACE_PLOTS_H

#include "common/scenario/scenario.h"
#include "control/plot/columns.h"

/* A list of plots, for the first `most` different traces that the stages start with. */
GPtrArray *trace_plots_make(const struct scenario *scenario, size_t columns, guint most);

#endif

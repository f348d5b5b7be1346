#include "control/plot/trace_plots.h"

#include "common/stages/link.h"
#include "common/trace/trace.h"

#include <math.h>

#define OPPORTUNITIES_PER_INTERVAL 16

static const struct {
    const char *word;
    const char *label;
    enum plot_unit unit;
    double per_unit; /* of the series' values */
} kinds[TRACE_KINDS] = {
    [TRACE_OPPORTUNITIES] = {"rate", "Rate", UNIT_BIT_RATE, 1},
    [TRACE_RATE] = {"rate", "Rate", UNIT_BIT_RATE, 1},
    [TRACE_DELAY] = {"delay", "Delay", UNIT_SECONDS, (double)SECOND},
    [TRACE_LOSS] = {"loss", "Loss", UNIT_PERCENT, (double)PROBABILITY_ONE / 100},
};

static void add_opportunities(const struct trace *trace, size_t most, struct plot *plot)
{
    most = MIN(most, trace->count / OPPORTUNITIES_PER_INTERVAL);
    most = MIN(most, (size_t)(trace->length / MILLISECOND));
    g_autofree struct columns *columns = columns_new((struct time_window){0, trace->length}, most);
    /* Each closes its millisecond, so that the one at the very end does not count twice. */
    for (size_t i = 0; i < trace->count; i++) {
        const nanos time = nanos_max(trace->series->values[i] * MILLISECOND - 1, 0);
        columns_spread(columns, time, time, 8 * (OPPORTUNITY_BYTES - OPPORTUNITY_OVERHEAD));
    }
    columns_add_rates(columns, plot_add_series(plot, "Trace", SHAPE_STEPS, plot_style_at(0)));
    g_autofree char *width = columns_describe_width(columns);
    plot_explain(plot, "Its opportunities, averaged over %s.", width);
}

static void add_steps(const struct trace *trace, size_t most, struct plot *plot)
{
    const int64_t *pairs = trace->series->values;
    const double per_unit = kinds[trace->kind].per_unit;
    if (trace->count <= most) {
        struct plot_series *steps = plot_add_series(plot, "Trace", SHAPE_STEPS, plot_style_at(0));
        for (size_t i = 0; i < trace->count; i++)
            plot_series_add(steps, nanos_in(pairs[2 * i], SECOND),
                            (double)pairs[2 * i + 1] / per_unit);
        plot_series_add(steps, nanos_in(trace->length, SECOND), NAN);
        return;
    }
    g_autofree struct columns *columns = columns_new((struct time_window){0, trace->length}, most);
    for (size_t i = 0; i < trace->count; i++)
        columns_hold(columns, pairs[2 * i], pairs[2 * i + 2], (double)pairs[2 * i + 1] / per_unit);
    columns_add_levels(columns, plot_add_series(plot, "Trace", SHAPE_BAND, plot_style_at(0)));
    g_autofree char *width = columns_describe_width(columns);
    plot_explain(plot, "The mean of each %s, and the range from least to greatest.", width);
}

/* One lap of the trace, in its own time, as at most so many values. */
static struct plot *trace_plot_make(const struct trace *trace, const char *name, const char *title,
                                    size_t columns)
{
    struct plot *plot = time_plot_new(name, title, (struct time_window){0, trace->length});
    plot_axis_set(&plot->x, "Time in the trace", UNIT_SECONDS);
    plot_axis_set(&plot->y, kinds[trace->kind].label, kinds[trace->kind].unit);
    plot_explain(plot, "The whole trace, once.");
    if (trace->kind == TRACE_OPPORTUNITIES)
        add_opportunities(trace, columns / 2, plot);
    else
        add_steps(trace, columns, plot);

    const double mean = (double)trace->mean / kinds[trace->kind].per_unit;
    g_autofree char *value = unit_format(plot->y.unit, mean);
    g_autofree char *label = g_strconcat("Mean, ", value, NULL);
    plot_add_level(plot, label, mean);
    return plot;
}

/* `kind` is TRACE_RATE for both kinds of capacity. */
static const struct trace *trace_of(const struct stage_config *stage, enum direction direction,
                                    enum trace_kind kind)
{
    const struct shared_params *shared = stage->params[direction];
    const struct link_params *link = stage->params[direction];
    if (kind == TRACE_RATE)
        return stage->type == &link_type ? link->trace.file.trace : NULL;
    return (kind == TRACE_DELAY ? shared->delay_trace : shared->loss_trace).file.trace;
}

GPtrArray *trace_plots_make(const struct scenario *scenario, size_t columns, guint most)
{
    GPtrArray *plots = plot_list_new();
    g_autoptr(GHashTable) seen = g_hash_table_new(NULL, NULL);
    for (size_t i = 0; i < scenario->stage_count * DIRECTIONS; i++) {
        const struct stage_config *stage = &scenario->stages[i / DIRECTIONS];
        const enum direction direction = i % DIRECTIONS == 0 ? DOWNLINK : UPLINK;
        for (enum trace_kind kind = TRACE_RATE; kind < TRACE_KINDS && plots->len < most; kind++) {
            const struct trace *trace = trace_of(stage, direction, kind);
            const struct trace *opposite = trace_of(stage, direction_reverse(direction), kind);
            if (!trace || !g_hash_table_add(seen, trace->series->values))
                continue;
            const bool is_shared = opposite && opposite->series == trace->series;
            g_autofree char *name = g_strdup_printf("trace-%zu-%s-%s", i / DIRECTIONS + 1,
                                                    kinds[kind].word, direction_name(direction));
            g_autofree char *title =
                g_strdup_printf("%s trace: %s, %s", kinds[kind].label, stage->name,
                                is_shared ? "each way" : direction_name(direction));
            g_ptr_array_add(plots, trace_plot_make(trace, name, title, columns));
        }
    }
    return plots;
}

#include "control/plot/probe.h"

#include <math.h>

#define REACH 12.0

/* The step that holds at this place, or else the nearest point within a few pixels, or NULL. */
static const struct plot_point *plot_probe(const struct plot_series *series,
                                           const struct plot_frame *frame, double place)
{
    const guint count = series->points->len;
    const guint before = plot_series_count_before(series, scale_to_value(&frame->x, place));
    const struct plot_point *found = NULL;
    if (plot_series_is_stepped(series)) {
        const bool is_open_span = series->shape == SHAPE_SPANS;
        found = before > 0 && (before < count || is_open_span)
                    ? plot_series_point(series, before - 1)
                    : NULL;
        return found && (series->shape == SHAPE_SPANS ? found->y > 0 : !isnan(found->y)) ? found
                                                                                         : NULL;
    }
    double nearest = REACH;
    /* A break may stand between the pointer and a neighbour. */
    for (guint i = before - MIN(before, 2); i < MIN(before + 2, count); i++) {
        const struct plot_point *point = plot_series_point(series, i);
        const double distance = fabs(scale_to_place(&frame->x, point->x) - place);
        if (distance <= nearest && !isnan(point->y)) {
            nearest = distance;
            found = point;
        }
    }
    return found;
}

static void describe_point(GString *out, const struct plot *plot, const struct plot_series *series,
                           const struct plot_point *point)
{
    const enum plot_unit unit = series->shape == SHAPE_MARKS ? UNIT_COUNT : plot->y.unit;
    const bool is_area = series->shape == SHAPE_AREA;
    g_autofree char *value = unit_format(unit, is_area ? point->high - point->low : point->y);
    g_autofree char *low = unit_format(unit, point->low);
    g_autofree char *high = unit_format(unit, point->high);
    g_string_append_printf(out, "\n%s", series->label);
    if (series->shape != SHAPE_SPANS)
        g_string_append_printf(out, ": %s", value);
    if (!is_area && strcmp(low, high) != 0)
        g_string_append_printf(out, " (%s to %s)", low, high);
}

char *plot_probe_text(const struct plot *plot, const struct plot_frame *frame, double place)
{
    if (!(place >= frame->x.from && place <= frame->x.to))
        return NULL;
    const GPtrArray *categories = plot->x.categories;
    const double x = scale_to_value(&frame->x, place);
    g_autofree char *where = NULL;
    if (categories && categories->len > 0) {
        const guint index = (guint)CLAMP(round(x), 0, categories->len - 1);
        where = g_strdup(g_ptr_array_index(categories, index));
        place = scale_to_place(&frame->x, index);
    } else {
        where = unit_format_finely(plot->x.unit, x, scale_to_value(&frame->x, place + 1) - x);
    }
    g_autoptr(GString) out = g_string_new(NULL);
    g_string_printf(out, "%s: %s", plot->x.label, where);
    for (guint i = 0; i < plot->series->len; i++) {
        const struct plot_point *point = plot_probe(plot_series_at(plot, i), frame, place);
        if (point)
            describe_point(out, plot, plot_series_at(plot, i), point);
    }
    return g_utf8_make_valid(out->str, -1);
}

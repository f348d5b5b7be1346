#include "control/plot/ticks.h"

#include <math.h>

/* So that rounding loses no tick at an end of the range. */
#define SLACK 1e-9

/* The least of 1, 2 and 5 times a power of ten that is not below `least`. */
static double round_step(double least)
{
    const double power = pow(10, floor(log10(least)));
    const double factor = least / power - SLACK;
    return power * (factor <= 1 ? 1 : factor <= 2 ? 2 : factor <= 5 ? 5 : 10);
}

/* Takes the label. */
static void add(struct ticks *ticks, double value, char *label)
{
    if (ticks->count == TICKS_MOST) {
        g_free(label);
        return;
    }
    ticks->values[ticks->count] = value;
    ticks->labels[ticks->count++] = label;
}

static struct ticks linear_ticks(const struct plot_axis *axis, struct plot_range range,
                                 unsigned parts)
{
    double step = round_step((range.high - range.low) / parts);
    if (axis->unit == UNIT_COUNT)
        step = fmax(step, 1);
    const double first = ceil(range.low / step - SLACK);
    const double last = floor(range.high / step + SLACK);
    const struct scaled_unit unit = unit_scaled(axis->unit, fmax(fabs(first), fabs(last)) * step);
    struct ticks ticks = {unit.symbol[0] ? g_strdup_printf("%s (%s)", axis->label, unit.symbol)
                                         : g_strdup(axis->label)};
    for (unsigned i = 0; i <= parts && first + i <= last; i++) {
        const double value = (first + i) * step;
        add(&ticks, value, number_format(value / unit.factor, step / unit.factor));
    }
    return ticks;
}

/* These span several prefixes, so each has its own. */
static struct ticks logarithmic_ticks(const struct plot_axis *axis, struct plot_range range,
                                      unsigned parts)
{
    static const double factors[] = {1, 2, 5};
    const double decades = log10(range.high / range.low);
    const int stride = (int)ceil(decades / parts);
    const size_t each = decades * 3 <= parts ? G_N_ELEMENTS(factors) : 1;
    struct ticks ticks = {g_strdup(axis->label)};
    for (int power = (int)floor(log10(range.low)); power <= log10(range.high) + SLACK; power++) {
        for (size_t i = 0; power % stride == 0 && i < each; i++) {
            const double value = factors[i] * pow(10, power);
            if (value >= range.low * (1 - SLACK) && value <= range.high * (1 + SLACK))
                add(&ticks, value, unit_format(axis->unit, value));
        }
    }
    return ticks;
}

static struct ticks category_ticks(const struct plot_axis *axis, struct plot_range range,
                                   unsigned parts)
{
    const guint count = axis->categories->len;
    const guint first = (guint)CLAMP(ceil(range.low), 0, count);
    const guint end = (guint)CLAMP(floor(range.high) + 1, first, count);
    struct ticks ticks = {g_strdup(axis->label)};
    for (guint i = first; i < end; i += (end - first + parts - 1) / parts)
        add(&ticks, i, g_strdup(g_ptr_array_index(axis->categories, i)));
    return ticks;
}

struct ticks ticks_make(const struct plot_axis *axis, struct plot_range range, unsigned parts)
{
    parts = CLAMP(parts, 1, TICKS_MOST - 1);
    if (axis->categories)
        return category_ticks(axis, range, parts);
    if (axis->logarithmic && range.high >= 10 * range.low)
        return logarithmic_ticks(axis, range, parts);
    return linear_ticks(axis, range, parts);
}

void ticks_clear(struct ticks *ticks)
{
    for (size_t i = 0; i < ticks->count; i++)
        g_free(ticks->labels[i]);
    g_free(ticks->title);
    *ticks = (struct ticks){0};
}

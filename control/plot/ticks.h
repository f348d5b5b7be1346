/* Where an axis has its ticks, and what they and the axis are called. */
#ifndef SQUALL_CONTROL_PLOT_TICKS_H
#define SQUALL_CONTROL_PLOT_TICKS_H

#include "control/plot/plot.h"

#define TICKS_MOST 48

struct ticks {
    char *title; /* the axis's label, with the unit of the ticks */
    size_t count;
    double values[TICKS_MOST];
    char *labels[TICKS_MOST];
};

/* At round values, which cut a mended range into at most `parts`. */
struct ticks ticks_make(const struct plot_axis *axis, struct plot_range range, unsigned parts);
void ticks_clear(struct ticks *ticks);

#endif

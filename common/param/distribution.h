/* A time, size or rate that may be drawn at random: "20ms", "normal(20ms, 5ms)", "file(NAME)". */
#ifndef SQUALL_COMMON_PARAM_DISTRIBUTION_H
#define SQUALL_COMMON_PARAM_DISTRIBUTION_H

#include "common/param/param.h"
#include "common/param/series.h"

enum shape {
    SHAPE_NONE, /* the parameter's keyword */
    SHAPE_CONSTANT,
    SHAPE_UNIFORM,     /* from a to b */
    SHAPE_NORMAL,      /* mean a, standard deviation b */
    SHAPE_LOGNORMAL,   /* likewise, of the values themselves */
    SHAPE_EXPONENTIAL, /* mean a */
    SHAPE_PARETO,      /* mean a, tail index b in millionths */
    SHAPE_FILE,        /* any of the values; a is their mean and b the least */
    SHAPE_SEQUENCE,    /* each in turn; likewise */
};

#define PARETO_INDEX_ONE 1000000

struct distribution {
    enum shape shape;
    int64_t a;
    int64_t b;
    int64_t most; /* draws are cut to lie between 0 and this */
    const struct series *values;
};

/* The parameter's `least` bounds the mean, and its `most` every value. */
extern const struct param_type param_drawn_time, param_drawn_rate, param_drawn_size;

/* Before the cut. 0 for SHAPE_NONE. */
int64_t distribution_mean(const struct distribution *distribution);
/* No draw is below this. */
int64_t distribution_least(const struct distribution *distribution);
bool distribution_equal(const struct distribution *a, const struct distribution *b);

static inline bool distribution_is_set(const struct distribution *distribution)
{
    return distribution->shape != SHAPE_NONE;
}

static inline bool distribution_varies(const struct distribution *distribution)
{
    return distribution->shape > SHAPE_CONSTANT;
}

void distribution_describe(GString *out, enum quantity_kind kind,
                           const struct distribution *distribution);

#endif

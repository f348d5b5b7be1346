/* Draws from a distribution. */
#ifndef SQUALL_NODE_MODEL_DRAW_H
#define SQUALL_NODE_MODEL_DRAW_H

#include "common/nanos.h"
#include "common/param/distribution.h"
#include "node/model/random.h"

/* One for each purpose. */
struct drawer {
    struct random random;
    size_t position; /* in a sequence */
};

static inline struct drawer drawer_make(const struct random_source *source, const char *purpose)
{
    return (struct drawer){random_stream(source, purpose), 0};
}

int64_t draw_varying(struct drawer *drawer, const struct distribution *distribution);

/* Between 0 and the distribution's `most`. A constant takes nothing from the stream. */
static inline int64_t draw(struct drawer *drawer, const struct distribution *distribution)
{
    return distribution_varies(distribution) ? draw_varying(drawer, distribution) : distribution->a;
}

/* The instant a drawn time after `now`, and after it for certain. NEVER if none is set. */
static inline nanos draw_deadline(struct drawer *drawer, const struct distribution *span, nanos now)
{
    return distribution_is_set(span) ? nanos_after(now, nanos_max(draw(drawer, span), 1)) : NEVER;
}

#endif

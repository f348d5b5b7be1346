/* What both the control tool and the node know about a kind of stage. */
#ifndef SQUALL_COMMON_STAGES_STAGE_TYPE_H
#define SQUALL_COMMON_STAGES_STAGE_TYPE_H

#include "common/direction.h"
#include "common/nanos.h"
#include "common/param/param.h"

#define RATE_UNLIMITED INT64_MAX

/* One direction, roughly: for describing it, and for sizing queues and TCP's buffers. */
struct bearer_outline {
    int64_t rate;     /* bits per second; above 0 */
    int64_t overhead; /* bytes that a packet costs at that rate, besides its own */
    nanos delay;      /* that the bearer adds to every packet, besides sending it */
};

/* The key that an error is about. */
struct blame {
    const char *key;
    enum direction direction;
};

/* Each function gets both directions' parameters, since a radio's depend on each other. */
struct stage_type {
    const char *name;
    const char *help;
    const struct param *params;
    size_t params_size;
    /* Refuses values that do not go together, in every phase of a schedule. May be NULL. */
    bool (*validate)(const void *const params[DIRECTIONS], struct blame *blame, GError **error);
    struct bearer_outline (*outline)(const void *const params[DIRECTIONS],
                                     enum direction direction);
    /* Appends the type's own parameters in words; the shared ones follow after a comma. */
    void (*describe)(const void *const params[DIRECTIONS], enum direction direction, GString *out);
    /* Whether one direction's packets can affect the other's, which ties both to one node. */
    bool couples_directions;
};

/* NULL-terminated, in the registry's order. */
extern const struct stage_type *const stage_types[];

const struct stage_type *stage_type_find(const char *name, GError **error);

#endif

/* Fills a struct of parameters from a group of settings, by its table. */
#ifndef SQUALL_COMMON_SCENARIO_BINDING_H
#define SQUALL_COMMON_SCENARIO_BINDING_H

#include "common/direction.h"
#include "common/param/param.h"
#include "common/scenario/setting.h"

struct binding {
    const struct param *table;
    void *values;
    const struct param_context *context;
    /* Keys of the group that the caller reads itself; NULL-terminated. */
    const char *const *other_keys;
    /* What stands before a key in messages, such as "wan.". */
    const char *label;
    /* For each entry of the table, whether it was set. May be NULL. */
    bool *touched;
};

bool binding_apply(const struct binding *binding, const struct setting *group, GError **error);
/* The group's keys, then those under `uplink` or `downlink`, which must be among the other keys. */
bool binding_apply_direction(const struct binding *binding, const struct setting *group,
                             enum direction direction, GError **error);

/* Sets a table's defaults, then those of its keys that the group has. Others are left alone. */
bool binding_pick(const struct param *table, void *values, const struct setting *group,
                  const struct param_context *context, GError **error);

#endif

/* Makes a keeper's programs load the preload library. */
#ifndef SQUALL_NODE_HOST_BRIDGE_PRELOAD_ENVIRONMENT_H
#define SQUALL_NODE_HOST_BRIDGE_PRELOAD_ENVIRONMENT_H

#include "common/error.h"
#include "common/preload/address_map.h"

/* Fails if the library is missing, or cannot reach the command, which may be NULL or empty. */
bool preload_environment_set(struct address_map *map, int map_file, char *const *command,
                             GError **error);

#endif

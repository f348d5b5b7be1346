/* Whether LD_PRELOAD takes hold of a program. Allocates nothing, so it is safe after vfork. */
#ifndef SQUALL_COMMON_PRELOAD_REACH_H
#define SQUALL_COMMON_PRELOAD_REACH_H

#include <limits.h>
#include <stdbool.h>

#define PRELOAD_REMEDY "for its TCP and UDP, use `squall proxy` instead"

/* NULL if it does, or if the file is no program. Else why not, as in "it is ...". */
const char *preload_obstacle(const char *path);

/* Finds the file as execvp would. False if there is none. */
bool preload_find_program(const char *name, char path[PATH_MAX]);

#endif

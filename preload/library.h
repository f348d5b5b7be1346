/* What the parts of libsquall-preload.so share. It uses libc alone. */
#ifndef SQUALL_PRELOAD_LIBRARY_H
#define SQUALL_PRELOAD_LIBRARY_H

#include "common/preload/address_map.h"

#include <errno.h>
#include <sys/socket.h>

/* All else is hidden. */
#define WRAPPER __attribute__((visibility("default")))

/* The function that ours of this name stands before. */
#define REAL(name)                                                                                 \
    __extension__({                                                                                \
        static void *_Atomic next_function;                                                        \
        if (!next_function)                                                                        \
            next_function = library_next(#name);                                                   \
        (__typeof__(&(name)))next_function;                                                        \
    })

void *library_next(const char *name);

/* Ends the program if there is none, since it would run unshaped. */
struct address_map *library_map(void);
/* NAME=PATH, as the environment had it at the start. */
const char *library_map_variable(void);

/* A line on standard error, of the words up to a NULL. Safe after vfork. */
void library_say(const char *const *words);

static inline int fail_with(int code)
{
    errno = code;
    return -1;
}

#endif

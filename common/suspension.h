/* Noticing a child process that someone has stopped, and that would hold its run up for ever. */
#ifndef SQUALL_COMMON_SUSPENSION_H
#define SQUALL_COMMON_SUSPENSION_H

#include "common/clock.h"

#include <stdbool.h>
#include <sys/types.h>

#define SUSPENSION_INTERVAL SECOND
#define SUSPENSION_TEXT "was suspended for 10 s"

/* Starts as zeros. */
struct suspension {
    nanos next_look;
    unsigned looks; /* rather than time, which passes also while the parent is stopped too */
};

/* Call it at least once in each interval. It is true once for each 10 s of suspension. */
bool suspension_has_lasted(struct suspension *suspension, pid_t child);

/* Waits until `fd` can be read. Returns false if the child's suspension has lasted first. */
bool suspension_await_input(struct suspension *suspension, pid_t child, int fd);

/* Waits for the child's end, and continues it whenever it stops. Returns waitpid's status. */
int suspension_await_exit(pid_t child);

#endif

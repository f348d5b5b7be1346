/* Starts a user's program at an end, as a child of its keeper. */
#ifndef SQUALL_NODE_HOST_PROGRAM_H
#define SQUALL_NODE_HOST_PROGRAM_H

#include <stdbool.h>
#include <sys/types.h>

/*
 * With an `output`, it has a session of its own and no input; with -1, it keeps the user's terminal
 * and job. Returns -1, with errno set, if there is no process.
 */
pid_t program_start(char *const *words, int output);

/* Lets this process have all the descriptors that it may. Its programs keep the user's limit. */
void program_raise_file_limit(void);

/*
 * From now on a system call seems not to exist, here and in all that this process starts. False,
 * with errno, if seccomp is refused.
 */
bool program_withhold_call(unsigned number);

#endif

/* Runs the kernel's command line, and ends it with all its processes once the lifeline closes. */
#ifndef SQUALL_NODE_GUEST_PROGRAM_KERNEL_KEEPER_H
#define SQUALL_NODE_GUEST_PROGRAM_KERNEL_KEEPER_H

int kernel_keeper_run(char *const *words);

#endif

/* A guest's first process: starts the end's keeper, and stands between that and the node. */
#ifndef SQUALL_NODE_GUEST_PROGRAM_INIT_H
#define SQUALL_NODE_GUEST_PROGRAM_INIT_H

int init_run(void);

#endif

/* What a guest needs before anything runs: mounts, random numbers, and its two cards. */
#ifndef SQUALL_NODE_GUEST_PROGRAM_FURNITURE_H
#define SQUALL_NODE_GUEST_PROGRAM_FURNITURE_H

#include "common/error.h"

/* Returns the channel's socket, or -1. */
int furniture_set_up(GError **error);
void furniture_send(int channel, const void *frame, size_t length);

#endif

/* Where the kernel of a guest is. The caller frees each path. */
#ifndef SQUALL_COMMON_GUEST_KERNEL_H
#define SQUALL_COMMON_GUEST_KERNEL_H

#include "common/scenario/general.h"

#define GUEST_KERNEL_BUILDER "build-guest-kernel"

/* The one that `squall guest-kernel` builds. */
char *guest_kernel_cached(void);
/* Fails, naming that command, if there is no such program. */
char *guest_kernel_find(const struct general_params *general, enum side side, GError **error);

#endif

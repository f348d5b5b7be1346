/* Puts a packet together from its fragments. lwIP's own gives up past ten of them. */
#ifndef SQUALL_NODE_HOST_BRIDGE_REASSEMBLY_H
#define SQUALL_NODE_HOST_BRIDGE_REASSEMBLY_H

#include "common/headers.h"

#include <stdbool.h>
#include <sys/uio.h>

struct reassembly;

/* Free it with g_free. */
struct reassembly *reassembly_new(void);

/*
 * Gives the bytes after the IP headers, which last until the next call. False while some are
 * missing. The oldest of too many unfinished packets is forgotten.
 */
bool reassembly_take(struct reassembly *reassembly, const uint8_t *packet, size_t length,
                     const struct headers *headers, struct iovec *whole);

#endif

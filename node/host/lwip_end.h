/* An lwIP host as one end of a real-time run. It lives in the end's keeper. */
#ifndef SQUALL_NODE_HOST_LWIP_END_H
#define SQUALL_NODE_HOST_LWIP_END_H

#include "node/host/bridge/bridge.h"

struct lwip_end;

/* `*port` is the node's side of a socket pair that carries the packets. `link` is the keeper's. */
struct lwip_end *lwip_end_open(const struct host_plan *plan, enum side side,
                               struct real_clock *clock, int link, int *port, GError **error);
void lwip_end_close(struct lwip_end *end);
struct stack *lwip_end_stack(const struct lwip_end *end);
/* NULL unless the end is bridged to the machine's sockets. */
const struct door *lwip_end_door(const struct lwip_end *end);
/* Once the clock's timeline stands. */
void lwip_end_start(struct lwip_end *end);

#endif

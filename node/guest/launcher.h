/* Starts a User-mode Linux kernel, under a keeper that ends it when this process goes. */
#ifndef SQUALL_NODE_GUEST_LAUNCHER_H
#define SQUALL_NODE_GUEST_LAUNCHER_H

#include "common/error.h"
#include "common/scenario/general.h"

enum guest_socket {
    SOCKET_CLOCK,
    SOCKET_PATH_CARD,
    SOCKET_CHANNEL_CARD,
    GUEST_SOCKETS
};

struct launcher {
    char *folder; /* private, until the guest has booted */
    int listeners[GUEST_SOCKETS];
    int lifeline; /* readable once the kernel has gone */
    int alarm;
    GPid keeper;
};

struct launch_order {
    const struct general_params *general;
    enum side side;
    const char *console; /* a path */
};

/* Call launcher_clear afterwards, also on failure. */
bool launcher_start(struct launcher *launcher, const struct launch_order *order, GError **error);
void launcher_remove_folder(struct launcher *launcher);
/* For the keeper, which is started in it: a worker that is killed during the boot leaves it. */
void launcher_remove_current_folder(void);
/* Sends a byte on the alarm's line, and has the guest's running process enter its kernel. */
void launcher_sound_alarm(const struct launcher *launcher);
bool launcher_has_lost_keeper(const struct launcher *launcher);
/* Returns once the kernel and all its processes have gone. */
void launcher_clear(struct launcher *launcher);

#endif

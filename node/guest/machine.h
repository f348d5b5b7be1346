/*
 * A guest's kernel, its clock and its two cards. Times here are the guest's own.
 *
 * The kernel's time-travel protocol (linux/um_timetravel.h) takes turns. The guest asks for the
 * time of its next event, and waits. We let it run, freely up to a horizon, before which nothing
 * else can happen. An interrupt makes it ask for the present.
 */
#ifndef SQUALL_NODE_GUEST_MACHINE_H
#define SQUALL_NODE_GUEST_MACHINE_H

#include "common/nanos.h"
#include "node/guest/launcher.h"
#include "node/guest/vhost_user.h"

enum card_role {
    CARD_PATH,
    CARD_CHANNEL,
    CARDS
};

struct machine_hooks {
    nanos (*horizon)(void *context);
    /* May give frames to any machine. */
    void (*take_frame)(void *context, enum card_role card, nanos time,
                       const struct card_frame *frame);
    void *context;
};

enum machine_state {
    MACHINE_RUNNING,
    MACHINE_INTERRUPTED, /* it is taking note of that, and then runs */
    MACHINE_WAITING,
    MACHINE_GONE,
};

struct machine {
    struct launcher launcher;
    struct machine_hooks hooks;
    struct vhost_user servers[CARDS];
    int clock;
    enum machine_state state;
    unsigned unacknowledged;
    nanos epoch; /* its date at time 0 */
    nanos now;   /* as it last told us, or we it */
    nanos free_until;
    nanos requested;
    nanos moderation; /* the least time between two interrupts for packets */
    nanos interrupt_at[CARDS];
    nanos interrupted_at;
};

/* It runs at once. Call machine_close afterwards, also on failure. */
bool machine_open(struct machine *machine, const struct launch_order *order,
                  struct machine_hooks hooks, GError **error);
void machine_close(struct machine *machine);

/* When it is next to be resumed. */
nanos machine_due(const struct machine *machine);
void machine_resume(struct machine *machine);
/* Serves it until it waits or has gone, or the real clock reaches `deadline`. */
void machine_serve(struct machine *machine, nanos deadline);
/* Whether it waits because it has nothing to do, rather than at its horizon. */
bool machine_is_idle(const struct machine *machine);

void machine_give_frame(struct machine *machine, enum card_role card, nanos time,
                        uint16_t ether_type, const void *payload, size_t length);

#endif
